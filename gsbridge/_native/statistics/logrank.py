"""The log-rank test: plain or weighted, stratified, against any null hazard ratio."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._native.risksets import RiskSets, codes_of, pooled_pieces, risk_sets, tie_tolerance
from gsbridge._native.snapshot import Snapshot
from gsbridge._native.statistics import block_plain
from gsbridge._native.statistics.summary import ratio
from gsbridge._native.statistics.weights import observed_weights
from gsbridge._plan.plan import Plan
from gsbridge._plan.tables import Statistic
from gsbridge._types import Fields, Floats, Table

# From this many subjects on, the compiled scan that simulations use is worth loading.
_COMPILED_FROM = 500_000


def estimate(plan: Plan, snapshots: list[Snapshot], arms: Table) -> Fields:
    u, v, m = np.transpose([look_sums(plan, snapshot) for snapshot in snapshots])
    table = summarise(plan, u, v, m, arms["events_treatment"] + arms["events_control"])
    notes = [
        f"At look {look} the one-step hazard ratio is too extreme to be represented, because one "
        "arm has very few subjects at risk; z is not affected."
        for look in arms["look"][np.isin(table["estimate"], (0.0, np.inf))]
    ]
    return {"table": {**table, "u": u, "v": v, "m": m}, "notes": notes}


def look_sums(plan: Plan, snapshot: Snapshot) -> Floats:
    """U, V and M."""
    # A weight may need the whole curve; without one, pieces of time can be added as they come.
    whole = plan.statistic.weight or snapshot.stratum.any()
    if not whole and tie_tolerance(plan) and _many_distinct(snapshot.time):
        keys = block_plain.coded_keys(np.ascontiguousarray(snapshot.time)[None], codes_of(snapshot))
        u, v = block_plain.plain_sums(plan.statistic, keys, np.array([keys.size]))[:, 0]
        return np.array([u, v, v])
    pieces = [risk_sets(plan, snapshot)] if whole else pooled_pieces(plan, snapshot)
    return np.hstack([segment_sums(plan.statistic, piece) for piece in pieces]).sum(axis=1)


def _many_distinct(time: Floats) -> bool:
    """A guess from a sample. Times that are mostly tied, as days are, are quick without numba."""
    if len(time) < _COMPILED_FROM:
        return False
    sample = time[:: len(time) // 4000 + 1]
    return len(np.unique(sample)) > 0.75 * len(sample)


def segment_sums(statistic: Statistic, sets: RiskSets) -> Floats:
    """U, V and M in rows, with a column for each segment."""
    treated, everyone = sets.at_risk_treated, sets.at_risk
    if statistic.null_value != 1:
        treated = statistic.null_value * treated
        everyone = sets.at_risk - sets.at_risk_treated + treated
    share = treated / everyone
    expected = sets.events * share
    score = sets.events_treated - expected
    moment = expected * (1 - share)
    if statistic.convention == "survival":
        tied = np.flatnonzero(sets.events > 1)
        moment[tied] *= (sets.at_risk[tied] - sets.events[tied]) / (sets.at_risk[tied] - 1)
    variance = moment
    if statistic.weight:
        weight = observed_weights(statistic.weight, statistic.convention, sets)
        score, moment = weight * score, weight * moment
        variance = weight * moment
    return np.array([np.add.reduceat(terms, sets.starts) for terms in (score, variance, moment)])


def summarise(plan: Plan, u: Floats, v: Floats, m: Floats, events: NDArray[Any]) -> Table:
    defined = v > 0
    information = events * plan.information_per_event
    moment = np.where(defined, m, np.nan)
    with np.errstate(over="ignore"):
        hazard_ratio = plan.statistic.null_value * np.exp(u / moment)
    return {
        "estimate": hazard_ratio,
        "se": np.sqrt(v) / moment,
        "z": ratio(-plan.sign * u, np.sqrt(v)) + 0.0,  # never -0
        "information": information * defined if plan.statistic.information == "events" else v,
    }
