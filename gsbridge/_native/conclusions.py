"""From z values and bounds to decisions, estimates of the effect and the outlook."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from gsbridge._native.bounds import Bounds
from gsbridge._native.columns import bound_columns, effect_units
from gsbridge._native.inference import Outcome, at_own_end, likelihood_ratio_p
from gsbridge._native.looks import Sequence, units
from gsbridge._native.outlook import outlook
from gsbridge._native.repeated import repeated_columns
from gsbridge._native.scales import to_effect
from gsbridge._native.sequence import decide, stops
from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Floats, Table

# A row of `effects` on the theta scale: method, estimate, two limits and standard error.
Effect = tuple[str, float, float, float, float]


@dataclass(frozen=True)
class State:
    """A trial with the first `len(z)` looks of `sequence` held."""

    plan: Plan
    sequence: Sequence
    bounds: Bounds
    z: Floats
    unit: Floats  # for each look's own effects

    @classmethod
    def of(cls, plan: Plan, sequence: Sequence, bounds: Bounds, z: Floats) -> State:
        return cls(plan, sequence, bounds, z, effect_units(plan, sequence))

    def limits(self, index: int) -> tuple[float, float, float]:
        bounds = self.bounds
        return bounds.efficacy[index], bounds.futility[index], bounds.safety[index]

    def decision(self, index: int) -> str:
        return decide(self.z[index], *self.limits(index), self.sequence.is_final(index))

    def stopped(self, index: int) -> bool:
        return self.sequence.is_final(index) or stops(self.plan, self.z[index], *self.limits(index))

    @property
    def deciding(self) -> int:
        """The first look that stops the trial, else the latest."""
        return next((k for k in range(len(self.z)) if self.stopped(k)), len(self.z) - 1)


def conclusions(state: State, own_effects: list[Effect] | None = None, recorded: int = 0) -> Fields:
    """`own_effects` are the unadjusted estimates from subject rows, where there are any."""
    plan, sequence, bounds, held = state.plan, state.sequence, state.bounds, len(state.z)
    columns = bound_columns(plan, sequence, bounds, state.unit)
    table = {name: column[:held] for name, column in columns.items()}
    table["decision"] = np.array([state.decision(index) for index in range(held)], dtype=object)
    table |= repeated_columns(
        plan, sequence, state.z, table["efficacy"], state.unit[:held], recorded
    )
    fields: Fields = {"table": table, "decision": state.decision(state.deciding), "notes": []}
    fields |= _inference(state, own_effects, fields["notes"])
    if held < len(sequence):
        fields["projected"] = {name: column[held:] for name, column in columns.items()}
        fields["outlook"] = outlook(plan, sequence, bounds, held - 1, float(state.z[-1]))
    return fields


def wald(plan: Plan, method: str, theta: float, se: float, width: float | None = None) -> Effect:
    width = float(ndtri((1 + plan.inference.level) / 2)) if width is None else width
    return method, theta, theta - width * se, theta + width * se, se


def _inference(state: State, own_effects: list[Effect] | None, notes: list[str]) -> Fields:
    plan, index = state.plan, state.deciding
    z, level = float(state.z[index]), plan.inference.level
    outcome = Outcome.at(plan, state.sequence, state.bounds, index, z)
    held = at_own_end(outcome.sequence)
    unit = units(plan, held, plan.inference.shape)
    median, lower, upper = outcome.interval(unit, level)
    more, less = outcome.tails()
    plain_unit, bound = (
        float(units(plan, held, "constant")[-1]),
        float(state.bounds.efficacy[index]),
    )
    rows = [
        *(own_effects or [wald(plan, "unadjusted", z / plain_unit, 1 / plain_unit)]),
        ("median_unbiased", median, lower, upper, math.nan),
        (*wald(plan, "repeated", z / unit[-1], 1 / unit[-1], bound)[:4], math.nan),
    ]
    if plan.statistic.weight:
        rows += _by_shape(plan, outcome, held)
    if plan.statistic.name == "logrank":
        rows += _after_stopping(state, outcome, held, notes)
    if plan.statistic.name == "hazard_difference":
        root = 1.0 if held.final else math.sqrt(held.fraction[-1])
        rows.append(("ncss_scaled", median / root, lower / root, upper / root, math.nan))
    effects = _effects_table(plan, rows)
    at = list(effects["method"]).index("median_unbiased")
    two_sided = plan.efficacy is not None and plan.efficacy.two_sided
    inference = {
        "look": state.sequence.number[index],
        "stopped": state.stopped(index),
        "p_value": min(2 * min(more, less), 1.0) if two_sided else more,
        **{name: effects[name][at] for name in ("estimate", "lower", "upper")},
        "level": level,
        "midpoint": to_effect(plan, (lower + upper) / 2),
        "zero_level": abs(1 - 2 * min(more, less)),
    }
    if state.sequence.correlation is None:
        inference["likelihood_ratio_p"] = likelihood_ratio_p(state.sequence, state.bounds, z)
    return {"inference": inference, "effects": effects}


def _by_shape(plan: Plan, outcome: Outcome, held: Sequence) -> list[Effect]:
    """A weighted test's estimates under each shape of the effect over time that it supports."""
    rows: list[Effect] = []
    for shape, needs in (("weight", held.max_moment), ("constant", held.moment)):
        if needs is not None:
            unit = units(plan, held, shape)
            rows.append(wald(plan, f"raw_{shape}", outcome.z / unit[-1], 1 / unit[-1]))
            limits = outcome.interval(unit, plan.inference.level)
            rows.append((f"stagewise_{shape}", *limits, math.nan))
    return rows


def _after_stopping(
    state: State, outcome: Outcome, held: Sequence, notes: list[str]
) -> list[Effect]:
    """Izmirlian's interval and the Rao-Blackwell estimate, at an efficacy stop or the end."""
    plan, index, rule = state.plan, len(held) - 1, state.plan.efficacy
    assert rule is not None and rule.error is not None
    if rule.two_sided or not (held.final or state.decision(index) == "efficacy"):
        return []
    rows: list[Effect] = []
    unit = float(units(plan, held, plan.inference.shape)[-1])
    alpha_left = rule.error - (float(state.bounds.alpha_spent[index - 1]) if index else 0.0)
    if alpha_left > 1e-9 * rule.error:
        width = outcome.spending_z(alpha_left)
        rows.append(wald(plan, "izmirlian", outcome.z / unit, 1 / unit, width))
    if held.correlation is not None:
        notes.append("There is no Rao-Blackwell estimate: it needs independent increments.")
    elif plan.statistic.weight and held.max_moment is None:
        notes.append(
            'There is no Rao-Blackwell estimate, and none under the shape "weight": they need '
            "looks.max_moment or a design scenario."
        )
    elif math.isnan(theta := outcome.rao_blackwell(units(plan, held, "weight"))):
        notes.append("There is no Rao-Blackwell estimate: z is too far beyond the earlier bounds.")
    else:
        rows.append(("rao_blackwell", theta, math.nan, math.nan, math.nan))
    return rows


def _effects_table(plan: Plan, rows: list[Effect]) -> Table:
    method, estimate, one, other, se = zip(*rows, strict=True)
    limits = to_effect(plan, [one, other])
    return {
        "method": np.array(method, dtype=object),
        "estimate": to_effect(plan, estimate),
        "lower": limits.min(axis=0),
        "upper": limits.max(axis=0),
        "se": np.array(se),
    }
