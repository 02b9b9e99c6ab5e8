"""Choosing a scenario, giving it a size, and writing it back as a plan's table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import ONE, Accrual, Scenario
from gsbridge._plan.tables import Piecewise
from gsbridge.errors import PlanError

# The contract's rounding: an excess this small is numerical error, not a subject or an event.
_EXCESS = 1e-3


def round_up(count: float) -> float:
    return float(math.ceil(count - _EXCESS))


def chosen(plan: Plan, scenario: str | Mapping[str, Any]) -> Scenario:
    """The plan's scenario of that name, or a variation of its design."""
    tables = plan.to_dict().get("scenarios", {})
    if isinstance(scenario, Mapping):
        name, tables["given"] = "given", scenario
    elif not isinstance(scenario, str):
        raise PlanError(f"scenario must be a name or a dict of scenario keys, not {scenario!r}")
    elif (name := scenario) not in tables:
        known = f"it has: {', '.join(tables)}" if tables else f"add a [scenarios.{name}] table"
        hint = "; that name needs data= for a running trial" if name == "observed" else ""
        raise PlanError(f"the plan has no scenario {name!r}; {known}{hint}")
    found = plan.replace(scenarios=tables).scenarios[name]
    if found.control.hazard is ONE:  # the stand-in for an absent hazard
        raise PlanError(
            f"scenarios.{name} has no time scale, which simulation needs; add control_hazard "
            "(or control_median) and accrual"
        )
    return found


def with_size(scenario: Scenario, subjects: float, duration: float) -> Scenario:
    accrual = replace(scenario.accrual, subjects=subjects, duration=duration, absolute=False)
    return replace(scenario, accrual=accrual, timed=True)


def time_to_enrol(accrual: Accrual, subjects: float) -> float:
    """How long an accrual at absolute rates takes to reach this number."""
    table = {"accrual": {"rate": _steps(accrual.rate), "subjects": subjects}, "hazard_ratio": 1}
    duration = Plan(scenarios={"given": table}).scenarios["given"].accrual.duration
    assert duration is not None
    return duration


def as_table(scenario: Scenario) -> dict[str, Any]:
    """The keys that describe these subjects, without the trial's end, target power or method."""
    arms = {"control": scenario.control, "treatment": scenario.treatment}
    table: dict[str, Any] = {
        "accrual": _accrual_table(scenario.accrual),
        "dropout_hazard": {name: _steps(arm.dropout) for name, arm in arms.items()},
        "cure_fraction": {name: arm.cure for name, arm in arms.items()},
        "strata": [{"share": s.share, "hazard_multiplier": s.multiplier} for s in scenario.strata],
        "gradual": scenario.gradual,
        "crossover": {},
        "switch": {},
    }
    for (name, arm), other in zip(arms.items(), reversed(arms), strict=True):
        table[f"{name}_hazard"] = _steps(arm.hazard)
        if len(arm.switches) == 2:  # the first of two is always the crossover
            table["crossover"][f"to_{other}"] = _steps(arm.switches[0].rate)
        for switch in arm.switches[-1:]:
            rates = {"switch_hazard": _steps(switch.rate), "event_hazard": _steps(switch.hazard)}
            table["switch"][name] = rates
    return table


def _accrual_table(accrual: Accrual) -> dict[str, Any]:
    table: dict[str, Any] = {"duration": accrual.duration, "subjects": accrual.subjects}
    if accrual.absolute:
        return {**table, "rate": _steps(accrual.rate)}
    shape = {"decay": accrual.decay} if accrual.decay else {"relative_rate": _steps(accrual.rate)}
    return {**table, **shape, "initial_share": accrual.initial_share}


def _steps(steps: Piecewise) -> dict[str, Any]:
    return {"at": steps.at, "value": steps.value}
