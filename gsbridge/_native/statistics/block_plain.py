"""The unstratified log-rank of many trials, from a sort that carries each subject's code along.

Without a weight, which is the commonest simulation by far, one scan gives the sums and stores no
risk sets. A very large analysis uses it too. Tests hold both equal to the general route.
"""

from __future__ import annotations

import numpy as np

from gsbridge._native.compiled import compiled
from gsbridge._native.risksets import NEAR_TIE, Codes
from gsbridge._plan.tables import Statistic
from gsbridge._types import Floats, Ints


def coded_keys(follow: Floats, codes: Codes) -> Ints:
    """Each row of follow-up times in order; they are infinite for those who are not in."""
    keys = np.empty(follow.shape, np.int64)
    compiled(_pack)(follow.view(np.int64).ravel(), codes.ravel(), keys.ravel())
    keys.sort(axis=1)
    return keys


def risk_set_rows(keys: Ints, subjects: Ints, sets: Floats, segments: Ints) -> tuple[int, int]:
    """As `block_kernels.risk_set_rows`."""
    return compiled(_risk_sets)(keys, keys.view(np.float64), subjects, NEAR_TIE, sets, segments)


def plain_sums(statistic: Statistic, keys: Ints, subjects: Ints) -> Floats:
    """U and V of each row, without a weight."""
    sums = np.empty((2, len(keys)))
    compiled(_scan)(keys, keys.view(np.float64), subjects, statistic.null_value, NEAR_TIE, sums)
    return sums


def _pack(bits: Ints, codes: Codes, keys: Ints) -> None:
    for i in range(len(keys)):
        keys[i] = bits[i] & ~3 | codes[i]


def _tie_slack(keys: Ints, times: Floats, tolerance: float) -> float:
    """How far apart tied times may be; the mean distinct time is found only if it can matter."""
    close, widest = 0, tolerance * times[-1] if len(times) else 0.0
    for i in range(len(times) - 1):
        close += times[i + 1] - times[i] <= widest
    if not close:
        return 0.0
    total, distinct = times[0], 1
    for i in range(1, len(times)):
        differs = keys[i] >> 2 != keys[i - 1] >> 2
        total += times[i] * differs
        distinct += differs
    # The floor joins times of 0, which differ by their codes alone.
    return max(tolerance * total / distinct, 1e-300)


def _risk_sets(
    keys: Ints, times: Floats, subjects: Ints, tolerance: float, sets: Floats, segments: Ints
) -> tuple[int, int]:
    size = count = 0
    for row in range(len(keys)):
        key, time = keys[row, : subjects[row]], times[row, : subjects[row]]
        slack, before = _tie_slack(key, time, tolerance), size
        treated = end = 0
        for i in range(len(key)):
            treated += key[i] & 1
        for i in range(len(key)):
            # Only a run of ties with an event needs to be found, and it is found from that event.
            if key[i] & 2 and i >= end:
                first, end, at_risk_treated = i, i, treated
                while first and time[first] - time[first - 1] <= slack:
                    first -= 1
                    at_risk_treated += key[first] & 1
                events = events_treated = 0
                while end == i or (end < len(key) and time[end] - time[end - 1] <= slack):
                    events += key[end] >> 1 & 1
                    events_treated += key[end] & 3 == 3
                    end += 1
                sets[0, size] = time[first] if key[first] > 3 else 0.0  # 0 is its code alone
                sets[1, size], sets[2, size] = len(key) - first, at_risk_treated
                sets[3, size], sets[4, size] = events, events_treated
                size += 1
            treated -= key[i] & 1
        segments[0, count], segments[1, count] = before, row
        count += size > before
    return size, count


def _scan(
    keys: Ints, times: Floats, subjects: Ints, null_ratio: float, tolerance: float, sums: Floats
) -> None:
    for row in range(len(keys)):
        key, time = keys[row, : subjects[row]], times[row, : subjects[row]]
        slack = _tie_slack(key, time, tolerance)
        score = variance = 0.0
        treated = events = events_treated = 0
        for at_risk in range(1, len(key) + 1):
            place = np.uint64(len(key) - at_risk)  # unsigned, to spare a check for negatives
            code = key[place] & 3
            treated += code & 1
            events += code >> 1
            events_treated += code == 3
            if slack and place and time[place] - time[place - np.uint64(1)] <= slack:
                continue
            share = null_ratio * treated / (at_risk - treated + null_ratio * treated)
            spread = events * share * (1 - share)
            if events > 1:
                spread *= (at_risk - events) / (at_risk - 1)
            score += events_treated - events * share
            variance += spread
            events = events_treated = 0
        sums[0, row], sums[1, row] = score, variance
