"""Loops for blocks of simulated trials, to be run through `compiled`.

A row is one look of one trial; a subject who is not in has infinite follow-up there. The loops
avoid branches that depend on the data, which cost more than the arithmetic. Tests hold the
results equal to those of `estimate`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gsbridge._native.risksets import Codes
from gsbridge._types import Bools, Floats, Ints

Places = NDArray[np.uint32]


def cut_rows(
    entry: Floats,
    time: Floats,
    event: Bools,
    treated: Bools,
    cut: Floats,
    tolerance: float,
    follow: Floats,
    codes: Codes,
    counts: Ints,
    exposure: Floats,
) -> None:
    """Fill each row's follow-up, codes and counts, and its two exposures and longest follow-up."""
    trials, looks = cut.shape
    for trial in range(trials):
        start, length, fails, arm = entry[trial], time[trial], event[trial], treated[trial]
        largest = 0.0
        for value in start:
            largest = max(largest, abs(value))
        for look in range(looks):
            row, at = trial * looks + look, cut[trial, look]
            slack = tolerance * max(abs(at), largest)
            seen, code = follow[row], codes[row]
            subjects = events = events_treated = 0
            for i in range(len(start)):
                ended = start[i] + length[i] <= at + slack
                counted = ended & fails[i]
                entered = counted | (start[i] < at - slack)
                so_far = length[i] if ended else at - start[i]
                seen[i] = so_far if entered else np.inf
                code[i] = 2 * counted + arm[i]
                subjects += entered
                events += counted
                events_treated += counted & arm[i]
            counts[0, row], counts[1, row] = subjects, events_treated
            counts[2, row] = events - events_treated
            exposure[0, row], exposure[1, row], exposure[2, row] = _exposures(seen, arm)


def _exposures(follow: Floats, treated: Bools) -> tuple[float, float, float]:
    treatment = control = longest = 0.0
    for i in range(len(follow)):
        value = follow[i] if follow[i] < np.inf else 0.0
        share = value * treated[i]
        treatment += share
        control += value - share
        longest = max(longest, value)
    return treatment, control, longest


def _unpack(keys: Ints, mask: int, values: Floats, order: Ints, times: Floats) -> None:
    """Fill `order` and `times` from sorted keys, whose low bits are places in `values`."""
    misplaced = False
    previous = -np.inf
    for i in range(len(order)):
        place = np.uint64(keys[i] & mask)
        order[i], times[i] = place, values[place]
        misplaced |= values[place] < previous
        previous = values[place]
    if misplaced:  # some values differ only in the bits that the places took
        _insertion_sort(times, order)


def _insertion_sort(times: Floats, order: Ints) -> None:
    """Sort nearly sorted times, and `order` with them. Array assignment takes long to compile."""
    for i in range(1, len(times)):
        time, subject, j = times[i], order[i], i
        while j > 0 and times[j - 1] > time:
            times[j], order[j] = times[j - 1], order[j - 1]
            j -= 1
        times[j], order[j] = time, subject


def _merge_near_ties(times: Floats, tolerance: float) -> None:
    if len(times) < 2:
        return
    close, widest = 0, tolerance * times[-1]
    for i in range(len(times) - 1):
        gap = times[i + 1] - times[i]
        close += (gap > 0) & (gap <= widest)
    if not close:
        return
    total, distinct = times[0], 1
    for i in range(1, len(times)):
        total += times[i] * (times[i] > times[i - 1])
        distinct += times[i] > times[i - 1]
    slack, previous = tolerance * total / distinct, times[0]
    for i in range(1, len(times)):
        tied, previous = times[i] - previous <= slack, times[i]
        if tied:
            times[i] = times[i - 1]


def _append_risk_sets(times: Floats, codes: Codes, slack: float, sets: Floats, size: int) -> int:
    """Add a column to `sets` for each run of ties with an event; return the number of columns.

    The rows are those of `RiskSets`. The column after the last is overwritten too.
    """
    treated = 0
    for i in range(len(times)):
        treated += codes[i] & 1
    i = 0
    while i < len(times):
        column = np.uint64(size)  # unsigned, to spare the check for a negative index
        sets[0, column], sets[1, column], sets[2, column] = times[i], len(times) - i, treated
        events = events_treated = 0
        while True:
            code = codes[i]
            treated -= code & 1
            events += code >> 1
            events_treated += code == 3
            i += 1
            if i == len(times) or times[i] - times[i - 1] > slack:
                break
        sets[3, column], sets[4, column] = events, events_treated
        size += events > 0
    return size


def risk_set_rows(
    keys: Ints,
    mask: int,
    follow: Floats,
    codes: Codes,
    subjects: Ints,
    stratum: Ints,
    strata: int,
    tolerance: float,
    sets: Floats,
    segments: Ints,
) -> tuple[int, int]:
    """Fill `sets`, and `segments` with each segment's start and row; return their sizes."""
    rows, width = follow.shape
    order, ends = np.empty(width, np.int64), np.empty(strata + 1, np.int64)
    times, grouped = np.empty(width), np.empty(width)
    sorted_codes = np.empty(width, np.uint8)
    size = count = 0
    for row in range(rows):
        n = subjects[row]
        _unpack(keys[row], mask, follow[row], order[:n], times[:n])
        _merge_near_ties(times[:n], tolerance)
        if strata > 1:
            own = stratum[row * len(stratum) // rows]
            _group(own, order[:n], times, codes[row], ends, grouped, sorted_codes)
        else:
            ends[0] = n
            for i in range(n):
                sorted_codes[i] = codes[row, np.uint64(order[i])]
        source, begin = grouped if strata > 1 else times, 0
        for end in ends[:strata]:
            before = size
            size = _append_risk_sets(source[begin:end], sorted_codes[begin:end], 0.0, sets, size)
            segments[0, count], segments[1, count] = before, row
            count += size > before
            begin = end
    return size, count


def _group(
    label: Ints,
    order: Ints,
    times: Floats,
    codes: Codes,
    ends: Ints,
    grouped_times: Floats,
    grouped_codes: Codes,
) -> None:
    """Group sorted subjects by label, keeping their order; `ends[k]` closes group k."""
    ends[:] = 0
    for subject in order:
        ends[label[subject] + 1] += 1
    for k in range(1, len(ends)):
        ends[k] += ends[k - 1]
    for i, subject in enumerate(order):
        place = ends[label[subject]]
        grouped_times[place], grouped_codes[place] = times[i], codes[subject]
        ends[label[subject]] = place + 1


def restricted_rows(
    keys: Ints,
    mask: int,
    remainders: Floats,
    records: Floats,
    codes: Codes,
    subjects: Ints,
    shape: tuple[float, float, int],
    tolerance: float,
    windowed: bool,
    means: Floats,
    influence: Floats,
) -> None:
    """Fill each arm's mean, NaN if it is refused, and each subject's influence.

    `shape` is tau, the spacing and the most records below tau. The plain restricted mean has one
    record a subject, so that its remainders are the follow-up times.
    """
    tau, spacing, depth = shape
    rows, width = remainders.shape
    # Unsigned indices spare the check for a negative one.
    order, members = np.empty(width, np.int64), np.empty(width + 1, np.uint32)
    times, arm_times = np.empty(width), np.empty(width + 1)
    most = width * depth + 1
    lengths, values, sets = np.empty(most), np.empty(most), np.empty((5, most))
    owners, record_codes = np.empty(most, np.uint32), np.empty(most, np.uint8)
    slack = tolerance * tau if windowed else 0.0
    for row in range(rows):
        n, code, own = subjects[row], codes[row], influence[row]
        _unpack(keys[row], mask, remainders[row], order[:n], times[:n])
        if not windowed:
            _merge_near_ties(times[:n], tolerance)
        for arm in range(2):
            size = _select_arm(order[:n], times, code, 1 - arm, members, arm_times)
            short, total = 0, 0.0 if windowed else float(size)
            for step in range(depth):
                for i in range(size):
                    length, subject = arm_times[i] + step * spacing, members[i]
                    if length >= tau - slack:  # and so are all that follow
                        break
                    place = np.uint64(short)
                    lengths[place], owners[place] = length, subject
                    record_codes[place] = code[subject]
                    short += not windowed or step < records[row, subject]
            for i in range(size if windowed else 0):
                total += records[row, members[i]]
            count = _append_risk_sets(lengths[:short], record_codes[:short], slack, sets, 0)
            mean, of_complete, survival = _restricted_mean(
                sets, count, record_codes[:short], tau, total - short, windowed, values
            )
            factor = math.sqrt(size / max(size - 1, 1)) if windowed else 1.0
            for i in range(size):
                own[members[i]] = factor * of_complete * records[row, members[i]]
            for i in range(short):
                own[owners[i]] += factor * (values[i] - of_complete)
            reaches = size > 0 and (survival == 0 or arm_times[size - 1] >= tau * (1 - tolerance))
            means[arm, row] = mean if (size > 1 if windowed else reaches) else np.nan


def _select_arm(
    order: Ints, times: Floats, codes: Codes, treated: int, members: Places, arm_times: Floats
) -> int:
    """Copy one arm's sorted subjects and times; return how many there are."""
    size = 0
    for i in range(len(order)):
        subject, place = np.uint64(order[i]), np.uint64(size)
        members[place], arm_times[place] = subject, times[i]
        size += (codes[subject] & 1) == treated
    return size


def _restricted_mean(
    sets: Floats,
    count: int,
    codes: Codes,
    tau: float,
    complete: float,
    windowed: bool,
    influence: Floats,
) -> tuple[float, float, float]:
    """The area, a complete record's influence and the curve's end; fills the records' influence."""
    time, left, events = sets[0], sets[1], sets[3]
    survival, jumps = sets[2], sets[4]  # rows that are not needed here, reused
    level = 1.0
    for m in range(count):
        hazard = events[m] / (left[m] + complete)
        level *= math.exp(-hazard) if windowed else 1 - hazard
        survival[m] = level
    influence[: len(codes)] = 0.0
    area, until = 0.0, tau
    for m in range(count - 1, -1, -1):
        area += survival[m] * (until - time[m])
        until, at_risk = time[m], left[m] + complete
        jumps[m] = area / (at_risk if windowed else max(at_risk - events[m], 1.0))
        influence[len(codes) - int(left[m])] = jumps[m] * events[m] / at_risk
    expected, jump, m = 0.0, 0.0, 0
    jumps[count] = left[count] = 0.0
    for i in range(len(codes)):
        expected += influence[i]
        begins, next_jump = left[np.uint64(m)] == len(codes) - i, jumps[np.uint64(m)]
        jump = next_jump if begins else jump
        m += begins
        influence[i] = jump * (codes[i] >> 1) - expected
    return until + area, -expected, level
