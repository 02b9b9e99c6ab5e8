"""The large-sample values of a weighted log-rank test's sums."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gsbridge._native.expected.cohort import Cohort
from gsbridge._native.expected.quadrature import Panels, ratio
from gsbridge._native.expected.survival import Curves, study_edges
from gsbridge._native.statistics.weights import weight_values
from gsbridge._plan.tables import Statistic, Weight
from gsbridge._types import Floats

_USES_SURVIVAL = ("fleming_harrington", "peto_peto")


@dataclass(frozen=True, eq=False)
class Sums:
    """One value per look."""

    events_treatment: Floats
    events_control: Floats
    u: Floats
    v: Floats
    m: Floats
    log_ratio: Floats  # the integral of Q dF times the log hazard ratio, where that is finite
    m_unbounded: Floats  # the part of M from times at which only one arm can have events


def expected_sums(statistic: Statistic, cohort: Cohort, subjects: float, times: Floats) -> Sums:
    scenario, weight = cohort.scenario, statistic.weight or Weight("none")

    def integrals(panels: Panels, entered: Floats) -> list[Floats]:
        counts, nodes = subjects * entered, panels.nodes
        if not scenario.stratified:
            return list(_stratum_sums(statistic, cohort.mixed(nodes), panels, counts))
        total = np.zeros((7, len(entered)))
        for index in range(len(scenario.strata)):
            total += _stratum_sums(statistic, cohort.by_stratum(index, nodes), panels, counts)
        return list(total)

    power = 1.0 if weight.name in ("gehan", "tarone_ware", "peto_peto") else weight.rho
    edges = study_edges(
        scenario, float(times.max()), steepness=1 + 2 * power, fractional=weight.gamma % 1 > 0
    )
    corners = [*(weight.steps.at if weight.steps else ()), weight.plateau or 0.0]
    calendar_edges = cohort.enrolment.edges(singular=weight.name == "tarone_ware")
    parts = max(1, math.ceil(weight.gamma / 4))
    return Sums(
        *cohort.integrate(integrals, times, np.append(edges, corners), calendar_edges, parts)
    )


def _stratum_sums(
    statistic: Statistic, arms: list[Curves], panels: Panels, counts: Floats
) -> Floats:
    """The fields of `Sums` as rows; `counts` is the subjects entered, as [look, node]."""
    treated, control = arms
    tilted = statistic.null_value * treated.at_risk
    total = control.at_risk + tilted
    share, rest = ratio(tilted, total), ratio(control.at_risk, total)
    score = rest * treated.failing - share * control.failing
    variance = share * rest * (treated.failing + control.failing)
    hazards = [ratio(arm.failing, arm.at_risk) for arm in arms]
    finite = (hazards[0] > 0) & (hazards[1] > 0)
    logs = [np.log(np.where(finite, hazard, 1.0)) for hazard in hazards]
    plain = weighted = squared = counts * panels.weights
    if statistic.weight:
        weight = _weight(statistic.weight, arms, panels, counts)
        weighted = plain * weight
        squared = weighted * weight
    return np.array(
        [
            plain @ treated.failing,
            plain @ control.failing,
            weighted @ score,
            squared @ variance,
            weighted @ variance,
            weighted @ (variance * (logs[0] - logs[1])),
            weighted @ (variance * ~finite),
        ]
    )


def _weight(weight: Weight, arms: list[Curves], panels: Panels, counts: Floats) -> Floats:
    at_risk = arms[0].at_risk + arms[1].at_risk
    survival, at_plateau = at_risk, 1.0
    if weight.name in _USES_SURVIVAL:
        hazard, at_edges = panels.running(ratio(arms[0].failing + arms[1].failing, at_risk))
        survival = np.exp(-np.maximum(hazard, 0.0))
        at_plateau = math.exp(-np.interp(weight.plateau or 0.0, panels.edges, at_edges))
    return weight_values(weight, panels.nodes, survival, counts * at_risk, at_plateau)
