"""The plans that are applied to the simulated trials: the user's own, or one per statistic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gsbridge._api.simulation.scenarios import as_table, with_size
from gsbridge._api.simulation.setting import Setting
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Scenario
from gsbridge._plan.tables import Statistic
from gsbridge.errors import PlanError

Table = Mapping[str, Any]
Statistics = Sequence[Table | str] | Mapping[str, Table | str]
_STATISTICS_HINT = 'statistics must list [statistic] tables, such as [{"name": "logrank"}]'


def variants(
    plan: Plan, statistics: Statistics | None, setting: Setting, bounds: str
) -> dict[str, Plan]:
    """A plan per label. What users should know of them is added to the setting's notes."""
    if statistics is None:
        return {label_of(plan.to_dict().get("statistic")): _completed(plan, setting, bounds)}
    plans = {}
    for label, table in _labelled(statistics).items():
        try:
            statistic = Plan(benefit=plan.benefit, statistic=table).statistic
            own = plan if statistic == plan.statistic else _variant(plan, table, statistic, setting)
            plans[label] = _completed(own, setting, bounds)
        except PlanError as refusal:
            raise PlanError(f"statistics, {label}: {refusal}") from None
    return plans


def label_of(table: Any) -> str:
    """A short name from a table's own keys: ``logrank(weight=ramp(plateau=4))``."""
    if not isinstance(table, Mapping):
        return "logrank" if table is None else str(table)
    options = ", ".join(f"{k}={label_of(v)}" for k, v in table.items() if k != "name")
    return f"{table.get('name', '')}({options})" if options else str(table.get("name"))


def _labelled(statistics: Statistics) -> dict[str, Table | str]:
    if isinstance(statistics, Mapping) and "name" not in statistics:
        labelled = {str(label): table for label, table in statistics.items()}
    elif isinstance(statistics, list | tuple):
        labelled = {label_of(table): table for table in statistics}
    else:
        raise PlanError(f"{_STATISTICS_HINT}, or map labels to them, not {statistics!r}")
    if not labelled or not all(isinstance(table, Mapping | str) for table in labelled.values()):
        raise PlanError(f"{_STATISTICS_HINT}, not {statistics!r}")
    if len(labelled) < len(statistics):
        raise PlanError("statistics lists the same statistic twice; remove one")
    return labelled


def _variant(plan: Plan, table: Table | str, statistic: Statistic, setting: Setting) -> Plan:
    """The plan with another statistic, less all that was measured on the old one's scale."""
    tables = plan.to_dict()
    looks: dict[str, Any] = {setting.by: setting.at}
    looks |= {k: v for k, v in tables.get("looks", {}).items() if k in ("spend_by", "future")}
    if plan.looks.spend_by != "information":
        looks["spend_by"] = plan.looks.spend_by
    if plan.looks.projected_maximum and statistic.weight and statistic.weight.projectable:
        looks["max_information"] = "projected"
    if statistic.name != plan.statistic.name and plan.futility and plan.futility.effect is not None:
        tables["futility"] |= {"effect": None, "drift": "design"}
    tables.get("outlook", {}).pop("effects", None)
    tables |= {"statistic": table, "looks": looks, "scenarios": None, "inference": None}
    if statistic.name != "logrank":
        tables["data"] = None
    designed = plan.design_scenario
    if designed and designed.timed:
        accrual = designed.accrual if designed.accrual.duration else setting.scenario.accrual
        sized = with_size(designed, setting.subjects, accrual.duration or 0.0)
        tables["scenarios"] = {"design": _design_table(sized, setting)}
    return Plan(**tables)


def _completed(plan: Plan, setting: Setting, bounds: str) -> Plan:
    """The plan, with the simulated scenario as its design if it lacks a maximum that it needs."""
    looks, futility = plan.looks, plan.futility
    by_events = looks.events and plan.statistic.information == "events"
    if plan.design_scenario or looks.max_information or looks.projected_maximum or by_events:
        return plan
    curtails = any(rule and rule.kind == "curtailment" for rule in (plan.efficacy, plan.safety))
    if not (looks.spend_by == "information" or futility or curtails or bounds == "fixed"):
        return plan
    if setting.running:
        return plan
    if futility and futility.drift == "design" and futility.effect is None:
        raise PlanError(
            'futility.drift = "design" needs the design\'s effect; add futility.effect, or a '
            "[scenarios.design] table with accrual and hazards"
        )
    kept = {k: v for k, v in plan.to_dict().get("looks", {}).items() if k != "fractions"}
    note = (
        "The plan gives no maximum information, so the one that the simulated scenario expects "
        "is used; to monitor under the same rule, make that scenario the design."
    )
    if note not in setting.notes:
        setting.notes.append(note)
    scenarios = {"design": _design_table(setting.scenario, setting)}
    return plan.replace(looks={**kept, setting.by: setting.at}, scenarios=scenarios)


def _design_table(scenario: Scenario, setting: Setting) -> dict[str, Any]:
    accrual = scenario.accrual
    if setting.by == "times" and (accrual.duration or 0.0) > setting.horizon:
        scenario = _entered_by(scenario, setting.horizon)
    return as_table(scenario)


def _entered_by(scenario: Scenario, end: float) -> Scenario:
    """The scenario without those who would enter after the trial's end, as a design must be."""
    accrual = scenario.accrual
    assert accrual.duration is not None and accrual.subjects is not None

    def area(until: float) -> float:
        edges = np.minimum([*accrual.rate.at, until], until)
        scale = np.expm1(-accrual.decay * edges) if accrual.decay else edges
        return float(np.diff(scale) @ accrual.rate.value)

    first = accrual.initial_share
    share = first + (1 - first) * area(end) / area(accrual.duration)
    scenario = replace(scenario, accrual=replace(accrual, initial_share=first / share))
    return with_size(scenario, accrual.subjects * share, end)
