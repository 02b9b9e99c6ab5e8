"""Conditional and predictive power at an interim look."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from gsbridge._native.bounds import Bounds
from gsbridge._native.crossing import first_exits
from gsbridge._native.looks import Sequence, futility_theta, units
from gsbridge._native.scales import to_effect, to_theta
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Floats, Table


def outlook(plan: Plan, sequence: Sequence, bounds: Bounds, index: int, z: float) -> Fields:
    """From look `index` of the sequence, whose later looks are still to come."""
    rest = _Rest(plan, sequence, bounds, index, z)
    observed, design = z / rest.unit, sequence.design_theta
    design = futility_theta(plan) if design is None else design
    rows = [("design", design)] if design is not None else []
    rows += [("observed", observed), ("null", 0.0)]
    rows += [("custom", float(to_theta(plan, effect))) for effect in plan.outlook.effects]
    names, thetas = zip(*rows, strict=True)
    return {
        "table": {"assumption": np.array(names, dtype=object), **rest.powers(np.array(thetas))},
        "curve": rest.powers(np.linspace(-2, 6, 41) / rest.last_unit),
        "predictive_power": float(rest.at_last_look(np.array(observed), 1 / rest.unit)),
    }


class _Rest:
    """The score gained after the present look: again a process with independent increments."""

    def __init__(self, plan: Plan, sequence: Sequence, bounds: Bounds, index: int, z: float):
        assert plan.efficacy is not None and plan.efficacy.error is not None
        self._plan, self._two_sided = plan, plan.efficacy.two_sided
        later, root = slice(index + 1, None), np.sqrt(sequence.information)
        unit = units(plan, sequence, plan.inference.shape)
        self.unit, self.last_unit = float(unit[index]), float(unit[-1])
        self._score = z * float(root[index])
        self._gain = (unit * root)[later] - (unit * root)[index]  # per unit of theta
        variance = sequence.information[later] - sequence.information[index]
        self._spread = np.sqrt(variance)
        self._sequence = replace(sequence, information=variance, correlation=None)
        self._critical = -float(ndtri(plan.efficacy.error)) * float(root[-1])
        lower = np.full(len(sequence), -math.inf)
        if self._two_sided:
            lower = bounds.safety
        elif plan.futility and plan.futility.binding:
            lower = bounds.futility
        self._limits = (np.array([lower, bounds.efficacy]) * root)[:, later] - self._score

    def powers(self, theta: Floats) -> Table:
        return {
            "effect": to_effect(self._plan, theta),
            "conditional_power": self.at_last_look(theta),
            "through_looks": np.array([self._through_looks(value) for value in theta.tolist()]),
        }

    def at_last_look(self, theta: Floats, theta_se: float = 0.0) -> Floats:
        mean = self._score + theta * self._gain[-1]
        spread = math.hypot(self._spread[-1], theta_se * self._gain[-1])
        power: Floats = ndtr((mean - self._critical) / spread)
        return power + ndtr((-mean - self._critical) / spread) if self._two_sided else power

    def _through_looks(self, theta: float) -> float:
        lower, upper = (self._limits - theta * self._gain) / self._spread
        return min(float(first_exits(self._sequence, lower, upper)[0].sum()), 1.0)
