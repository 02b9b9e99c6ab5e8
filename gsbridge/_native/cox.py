"""The Cox estimate of the hazard ratio: treatment as the only term, Efron's ties, stratified."""

from __future__ import annotations

import math

import numpy as np

from gsbridge._native.risksets import RiskSets, risk_sets
from gsbridge._native.snapshot import Snapshot
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats

# The information changes by a factor of at most e^step, so steps this short always converge.
_LONGEST_STEP = 0.5
_MOST_STEPS = 200
_CONVERGED = 1e-10


def cox_log_hazard_ratio(plan: Plan, snapshot: Snapshot) -> tuple[float, float] | None:
    """The log hazard ratio and its standard error; None if the likelihood has no finite maximum."""
    odds, treated_events = _efron_odds(risk_sets(plan, snapshot))
    if not 0 < treated_events < len(odds):
        return None
    log_ratio = 0.0
    for _ in range(_MOST_STEPS):
        share = odds / (odds + math.exp(-log_ratio))
        information = float((share * (1 - share)).sum())
        step = (treated_events - float(share.sum())) / information
        log_ratio += max(-_LONGEST_STEP, min(step, _LONGEST_STEP))
        if abs(step) < _CONVERGED:
            return log_ratio, 1 / math.sqrt(information)
    raise ArithmeticError("the Cox estimate did not converge")


def _efron_odds(sets: RiskSets) -> tuple[Floats, float]:
    """Treated over control subjects at risk for each event, and how many events are treated.

    Events with one arm alone at risk say nothing about the ratio, and are left out.
    """
    both = np.flatnonzero((sets.at_risk_treated > 0) & (sets.at_risk_treated < sets.at_risk))
    ties = sets.events[both].astype(np.int64)
    place = np.repeat(both, ties)
    gone = np.arange(len(place)) - np.repeat(np.cumsum(ties) - ties, ties)
    treated = sets.at_risk_treated[place] - gone * (sets.events_treated / sets.events)[place]
    return treated / (sets.at_risk[place] - gone - treated), float(sets.events_treated[both].sum())
