"""What an engine is asked to simulate: the scenario at a whole-number size, and the looks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gsbridge._api.simulation.scenarios import as_table, chosen, round_up, time_to_enrol, with_size
from gsbridge._engines import run
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Scenario
from gsbridge._types import Fields, Floats
from gsbridge.errors import PlanError


@dataclass(frozen=True, eq=False)
class Setting:
    scenario: Scenario
    by: str  # times or events
    at: Floats  # the looks to simulate, on that scale
    horizon: float  # the time of the last look, as planned or expected
    running: Fields | None = None
    first_look: int = 1
    notes: list[str] = field(default_factory=list)

    @property
    def subjects(self) -> float:
        return self.scenario.accrual.subjects or 0.0

    def engine_inputs(self) -> Fields:
        looks = {self.by: self.at, "horizon": self.horizon}
        return {"scenario": self.scenario, "looks": looks, "running": self.running}


def new_trial(
    plan: Plan, scenario: str | Mapping[str, Any], subjects: float | None, engine: str
) -> Setting:
    simulated = chosen(plan, scenario)
    accrual = simulated.accrual
    if subjects is not None:
        duration = time_to_enrol(accrual, subjects) if accrual.absolute else accrual.duration
        accrual = replace(accrual, subjects=subjects, duration=duration)
        simulated = replace(simulated, accrual=accrual)
    design: Fields = {}
    if not (accrual.subjects and accrual.duration and (plan.looks.times or plan.looks.events)):
        design = run("design", engine, plan=_sizing_plan(plan, simulated)).fields
    simulated = _filled_in(plan, simulated, design)
    by, at = _looks(plan, design)
    horizon = float(at[-1]) if by == "times" else _time_of_events(plan, simulated, at[-1], engine)
    setting = Setting(simulated, by, at, horizon)
    if design and not accrual.subjects:
        setting.notes.append(f"Each trial has {setting.subjects:,.0f} subjects, as designed.")
    designed = plan.design_scenario
    if designed and designed.timed and accrual.subjects not in (None, designed.accrual.subjects):
        setting.notes.append(
            f"Each trial has {setting.subjects:,.0f} subjects, but the plan's looks and maximum "
            "information stay as designed."
        )
    if not (plan.looks.times or plan.looks.events):
        listed = ", ".join(f"{value:.6g}" for value in at)
        setting.notes.append(f"The looks are at the designed {by}: {listed}.")
    return setting


def about_fixed_bounds(plan: Plan, engine: str) -> list[str]:
    """Planned bounds end at `max_information`, which the design may reach early or never."""
    maximum = plan.looks.max_information
    if not (maximum and plan.design_scenario):
        return []
    information = run("design", engine, plan=plan).fields["table"]["information"]
    if len(information) < len(plan.looks.planned):
        raise PlanError(
            f"the design reaches looks.max_information at look {len(information)}, so the later "
            'looks have no bounds to fix; use bounds="updated", or correct max_information'
        )
    if abs(information[-1] / maximum - 1) < 0.01:
        return []
    return [
        f"The fixed bounds are those for max_information = {maximum:g}, but the design expects "
        f"{information[-1]:.4g} at its last look, so they differ from the design's."
    ]


def _sizing_plan(plan: Plan, simulated: Scenario) -> Plan:
    """The plan, or, if it has no design, one whose design is the simulated scenario."""
    if plan.design_scenario:
        return plan
    end = {"study_duration": simulated.study_duration, "min_follow_up": simulated.min_follow_up}
    table = {**as_table(simulated), **end, "power": simulated.power, "method": simulated.method}
    sizing = plan.replace(scenarios={"design": table})
    if not sizing.design_scenario:
        raise PlanError(
            "the scenario does not fix the trial's size and looks, and the plan has no design "
            f"to take them from; add {sizing.scenarios['design'].lacks}"
        )
    return sizing


def _filled_in(plan: Plan, simulated: Scenario, design: Fields) -> Scenario:
    accrual, designed = simulated.accrual, plan.design_scenario
    subjects = accrual.subjects or design.get("rounded_subjects")
    if designed and accrual == designed.accrual:
        subjects = design.get("rounded_subjects", subjects)
    if subjects is None:
        raise PlanError(
            "the design is in events alone, so the trial's size is open; give the scenario "
            "accrual = { duration, subjects }"
        )
    duration = accrual.duration
    if duration is None and designed and accrual.absolute and accrual != designed.accrual:
        duration = time_to_enrol(accrual, subjects)
    duration = duration or design.get("accrual_duration")
    if duration is None:
        raise PlanError("the scenario does not say how long accrual lasts; add accrual.duration")
    return with_size(simulated, round_up(subjects), duration)


def _looks(plan: Plan, design: Fields) -> tuple[str, Floats]:
    looks = plan.looks
    if looks.times or looks.events:
        return "times" if looks.times else "events", np.array(looks.planned, dtype=float)
    if plan.statistic.information != "events":
        return "times", np.array(design["table"]["time"])
    events = np.round(design["rounded"]["events"])
    if (np.diff(events) <= 0).any():
        raise PlanError("two of looks.fractions round to the same number of events; remove one")
    return "events", events


def _time_of_events(plan: Plan, simulated: Scenario, events: float, engine: str) -> float:
    """When the last event target is expected; the engine refuses one that is out of reach."""
    if events == simulated.accrual.subjects:
        events -= 1  # a trial can see every subject's event, though its expectation never does
    probe = Plan(
        allocation=plan.allocation,
        looks={"events": [events]},
        efficacy={"alpha": 0.025},
        scenarios={"design": as_table(simulated)},
    )
    try:
        return float(run("design", engine, plan=probe).fields["table"]["time"][-1])
    except PlanError as refusal:
        raise PlanError(f"under the simulated scenario, {refusal}") from None
