"""The weights of the log-rank test."""

from __future__ import annotations

import numpy as np

from gsbridge._native.risksets import RiskSets
from gsbridge._plan.tables import Weight
from gsbridge._types import Floats

# An event time that misses a weight's knot or plateau by this share is at it.
_AT_KNOT = 1e-9


def weight_values(
    weight: Weight | None,
    time: Floats,
    survival: Floats,
    at_risk: Floats,
    plateau_survival: Floats | float = 1.0,
) -> Floats:
    """The weight at each time on study.

    `survival` and `at_risk` are those of the arms pooled. `plateau_survival` is the survival at
    the weight's plateau, which a stopped Fleming-Harrington weight keeps from then on.
    """
    if weight is None:
        return np.ones_like(time)
    if weight.steps:
        return np.array(weight.steps.value)[np.searchsorted(weight.steps.at, time, "right") - 1]
    if weight.name == "gehan":
        return at_risk
    if weight.name == "tarone_ware":
        return np.sqrt(at_risk)
    if weight.name == "peto_peto":
        return survival
    if weight.plateau is not None:
        if weight.name == "ramp":
            return np.minimum(time / weight.plateau, 1.0)
        survival = np.where(time > weight.plateau, plateau_survival, survival)
    if not weight.gamma:
        return np.asarray(survival**weight.rho)
    late = np.asarray(np.maximum(1 - survival, 0.0) ** weight.gamma)
    return late * survival**weight.rho if weight.rho else late


def observed_weights(weight: Weight, convention: str, sets: RiskSets) -> Floats:
    """The weight at each event time, from each segment's own pooled curve."""
    time, survival = sets.time, np.empty(0)
    slack = 0.0 if convention == "pwrgsd" else _AT_KNOT
    plateau_survival: Floats | float = 1.0
    if weight.steps:
        time = time / (1 - slack)
    elif weight.name == "peto_peto":
        survival = sets.running_product(1 - sets.events / (sets.at_risk + 1))
    elif weight.name == "fleming_harrington":
        survival = sets.survival if convention == "pwrgsd" else sets.survival_before
        if weight.plateau is not None:
            time = time / (1 + slack)
            so_far = np.where(time <= weight.plateau, sets.survival, 1.0)
            plateau_survival = np.repeat(np.minimum.reduceat(so_far, sets.starts), sets.lengths)
    return weight_values(weight, time, survival, sets.at_risk, plateau_survival)
