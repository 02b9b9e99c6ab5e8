"""The statistics of many simulated trials at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._native.compiled import compiled
from gsbridge._native.risksets import NEAR_TIE, RiskSets, tie_tolerance
from gsbridge._native.snapshot import cut_tolerance
from gsbridge._native.statistics import (
    block_kernels,
    block_plain,
    hazard_difference,
    logrank,
    windowed_rmst,
)
from gsbridge._native.statistics.restricted import horizon
from gsbridge._native.statistics.summary import correlated_wald
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Floats, Ints, Table

# Subjects times looks in one pass: enough to hide Python's overhead, few enough to stay in cache.
_PASS_SIZE = 60_000
_TALLIES = ("subjects", "events_treatment", "events_control")
_EXPOSURES = ("exposure_treatment", "exposure_control")


@dataclass(frozen=True, eq=False)
class Block:
    """Arrays [trial, look]. A look that is undefined or refused has NaN z and information 0."""

    subjects: Ints
    events_treatment: Ints
    events_control: Ints
    exposure_treatment: Floats
    exposure_control: Floats
    estimate: Floats
    se: Floats
    z: Floats
    information: Floats
    moment: Floats  # NaN unless the log-rank
    correlation: Floats | None = None  # [trial, look, look]


def estimate_block(
    plan: Plan,
    entry: Floats,
    time: Floats,
    event: Bools,
    treated: Bools,
    stratum: NDArray[Any] | None,
    cut: Floats,
) -> Block:
    """The plan's statistic in trials [trial, subject] cut at finite times [trial, look].

    `time` may be infinite. An event exactly at a cut counts. Subject arrays that all trials share
    may lack the first axis, and `stratum` is None for an unstratified analysis.
    """
    return estimate_blocks([plan], entry, time, event, treated, stratum, cut)[0]


def estimate_blocks(
    plans: Sequence[Plan],
    entry: Floats,
    time: Floats,
    event: Bools,
    treated: Bools,
    stratum: NDArray[Any] | None,
    cut: Floats,
) -> list[Block]:
    """As `estimate_block`, for several plans, which share the cut, the sort and the risk sets."""
    trials, looks = cut.shape
    shape = (trials, time.shape[-1])
    columns = [np.broadcast_to(column, shape) for column in (entry, time, event, treated)]
    strata = np.broadcast_to(stratum, shape) if stratum is not None and stratum.any() else None
    step = max(_PASS_SIZE // max(shape[1] * looks, 1), 1)
    passes: list[list[Table]] = [[] for _ in plans]
    for first in range(0, max(trials, 1), step):
        part = slice(first, first + step)
        shared: dict[str, _Rows] = {}
        for plan, done in zip(plans, passes, strict=True):
            convention = plan.statistic.convention
            if convention not in shared:
                own = None if strata is None else strata[part]
                shared[convention] = _Rows(plan, [c[part] for c in columns], own, cut[part])
            done.append(_sums(plan, shared[convention], alone=len(plans) == 1))
    return [_summarise(plan, done, cut) for plan, done in zip(plans, passes, strict=True)]


class _Rows:
    """Some trials, cut: a row for each look of each trial, and a column for each subject."""

    def __init__(
        self, plan: Plan, columns: list[NDArray[Any]], stratum: NDArray[Any] | None, cut: Floats
    ) -> None:
        entry, time, event, treated = map(_plain, columns, (float, float, bool, bool))
        self.shape = (cut.size, time.shape[1])
        self.looks = cut.shape[1]
        self.stratum = _plain(np.zeros((1, 1)) if stratum is None else stratum, np.int64)
        self.tolerance = tie_tolerance(plan)
        # Codes overwrite two bits of each time, which is harmless only where near ties merge.
        self.coded = stratum is None and self.tolerance > 0
        self.mask = (1 << (self.shape[1] - 1).bit_length()) - 1
        self.follow, self.codes = np.empty(self.shape), np.empty(self.shape, np.uint8)
        self.counts, exposure = np.empty((3, cut.size), np.int64), np.empty((3, cut.size))
        trials = (entry, time, event, treated, _plain(cut, float), cut_tolerance(plan))
        compiled(block_kernels.cut_rows)(*trials, self.follow, self.codes, self.counts, exposure)
        totals = (*self.counts, *exposure[:2])
        self.tallies = dict(zip((*_TALLIES, *_EXPOSURES), totals, strict=True))
        self.longest = float(exposure[2].max(initial=0.0))

    def sorted_keys(self, values: Floats) -> Ints:
        """Each row's values in order, their lowest bits replaced by the subject's column.

        Doubles that are not negative order like their bit patterns, and numpy sorts values
        several times faster than it sorts indices.
        """
        keys: Ints = values.view(np.int64) & ~self.mask
        keys |= np.arange(self.shape[1])
        keys.sort(axis=1)
        return keys

    @cached_property
    def keys(self) -> Ints:
        return self.sorted_keys(self.follow)

    @cached_property
    def coded_keys(self) -> Ints:
        return block_plain.coded_keys(self.follow, self.codes)

    @cached_property
    def risk_sets(self) -> tuple[RiskSets, Ints]:
        """The risk sets of every row and stratum, and each segment's row."""
        most, strata = int(self.counts[1:].sum()) + 1, int(self.stratum.max(initial=0)) + 1
        sets = np.empty((5, most))
        segments = np.empty((2, min(most, strata * self.shape[0] + 1)), np.int64)
        if self.coded:
            size, count = block_plain.risk_set_rows(self.coded_keys, self.counts[0], sets, segments)
        else:
            rows = (self.keys, self.mask, self.follow, self.codes, self.counts[0])
            size, count = compiled(block_kernels.risk_set_rows)(
                *rows, self.stratum, strata, self.tolerance, sets, segments
            )
        time, at_risk, treated, events, events_treated = sets[:, :size]
        starts, row = segments[:, :count]
        return RiskSets(time, at_risk, treated, events, events_treated, starts), row


def _plain(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """A read-only C array, since numba compiles afresh for each layout."""
    view: NDArray[Any] = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def _sums(plan: Plan, rows: _Rows, *, alone: bool) -> Table:
    if plan.statistic.name == "hazard_difference":
        return rows.tallies
    if plan.statistic.name != "logrank":
        return {**rows.tallies, **_restricted_sums(plan, rows)}
    # Several plans do better to share one sort.
    if alone and rows.coded and plan.statistic.weight is None:
        u, v = block_plain.plain_sums(plan.statistic, rows.coded_keys, rows.counts[0])
        return {**rows.tallies, "u": u, "v": v, "m": v}
    sets, row = rows.risk_sets
    sums = logrank.segment_sums(plan.statistic, sets)
    u, v, m = (np.bincount(row, terms, rows.shape[0]).astype(float) for terms in sums)
    return {**rows.tallies, "u": u, "v": v, "m": m}


def _restricted_sums(plan: Plan, rows: _Rows) -> Table:
    windowed = plan.statistic.name == "windowed_rmst"
    if windowed:
        depth = windowed_rmst.short_records(plan, rows.longest, rows.shape[1])
        spacing, tolerance = windowed_rmst.window_spacing(plan), windowed_rmst.WINDOW_TIE
        records = windowed_rmst.record_counts(plan, np.minimum(rows.follow, rows.longest))
        remainders = rows.follow - (records - 1) * spacing
        keys = rows.sorted_keys(remainders)
    else:
        depth, spacing, tolerance = 1, 0.0, NEAR_TIE
        records, remainders, keys = np.ones(rows.shape), rows.follow, rows.keys
    means, influence = np.empty((2, rows.shape[0])), np.zeros(rows.shape)
    subjects = (keys, rows.mask, remainders, records, rows.codes, rows.counts[0])
    compiled(block_kernels.restricted_rows)(
        *subjects, (horizon(plan), spacing, depth), tolerance, windowed, means, influence
    )
    by_trial = influence.reshape(-1, rows.looks, rows.shape[1])
    covariance = np.einsum("tki,tli->tkl", by_trial, by_trial)
    return {"difference": means[0] - means[1], "covariance": covariance}


def _summarise(plan: Plan, passes: list[Table], cut: Floats) -> Block:
    sums = {name: np.concatenate([done[name] for done in passes]) for name in passes[0]}
    covariance = sums.pop("covariance", np.empty(0))
    sums = {name: values.reshape(cut.shape) for name, values in sums.items()}
    correlation = None
    if plan.statistic.name == "logrank":
        events = sums["events_treatment"] + sums["events_control"]
        table = logrank.summarise(plan, sums["u"], sums["v"], sums["m"], events)
    elif plan.statistic.name == "hazard_difference":
        table = hazard_difference.summarise(plan, sums)
    else:
        refused = np.isnan(sums["difference"])
        if plan.statistic.name == "windowed_rmst":
            refused |= cut < horizon(plan) * (1 - windowed_rmst.WINDOW_TIE)
        covariance[refused] = 0.0
        table, correlation = correlated_wald(plan, sums["difference"], covariance)
    tallies = {name: sums[name] for name in (*_TALLIES, *_EXPOSURES)}
    moment = sums.get("m", np.full(cut.shape, np.nan))
    return Block(**tallies, **table, moment=moment, correlation=correlation)
