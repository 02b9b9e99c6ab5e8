"""The unweighted, unstratified log-rank of many trials, in one scan that stores no risk sets.

This is the commonest simulation by far. A test holds it equal to the general route.
"""

from __future__ import annotations

import numpy as np

from gsbridge._native.compiled import compiled
from gsbridge._native.risksets import NEAR_TIE, Codes
from gsbridge._plan.tables import Statistic
from gsbridge._types import Floats, Ints


def applies(statistic: Statistic) -> bool:
    """The codes overwrite two bits of each time, which is harmless only where near ties merge."""
    plain = statistic.name == "logrank" and statistic.weight is None
    return plain and statistic.convention == "survival"


def plain_sums(statistic: Statistic, follow: Floats, codes: Codes, subjects: Ints) -> Floats:
    """U and V of each row of follow-up times, which are infinite for those who are not in."""
    keys, sums = np.empty(follow.shape, np.int64), np.empty((2, len(follow)))
    compiled(_pack)(follow.view(np.int64).ravel(), codes.ravel(), keys.ravel())
    keys.sort(axis=1)
    compiled(_scan)(keys, keys.view(np.float64), subjects, statistic.null_value, NEAR_TIE, sums)
    return sums


def _pack(bits: Ints, codes: Codes, keys: Ints) -> None:
    for i in range(len(keys)):
        keys[i] = bits[i] & ~3 | codes[i]


def _tie_slack(keys: Ints, times: Floats, tolerance: float) -> float:
    """How far apart tied times may be; the mean distinct time is found only if it can matter."""
    close = 0
    for i in range(1, len(times)):
        close += times[i] - times[i - 1] <= tolerance * times[-1]
    if not close:
        return 0.0
    total, distinct = times[0], 1
    for i in range(1, len(times)):
        differs = keys[i] >> 2 != keys[i - 1] >> 2
        total += times[i] * differs
        distinct += differs
    # The floor joins times of 0, which differ by their codes alone.
    return max(tolerance * total / distinct, 1e-300)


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
