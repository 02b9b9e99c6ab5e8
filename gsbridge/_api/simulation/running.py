"""The setting for the rest of a running trial."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gsbridge._api.simulation.scenarios import chosen, with_size
from gsbridge._api.simulation.setting import Setting
from gsbridge._engines import run
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import ONE, Accrual, Arm, Scenario, Stratum
from gsbridge._types import Fields, Floats
from gsbridge.errors import DataError, PlanError

_ARMS = ("treatment", "control")


def running_trial(
    plan: Plan,
    scenario: str | Mapping[str, Any],
    subjects: float | None,
    monitor_inputs: Fields,
    engine: str,
) -> Setting:
    observed = isinstance(scenario, str) and scenario == "observed"
    simulated = None if observed else chosen(plan, scenario)
    look = run("monitor", engine, **monitor_inputs).fields
    if "projected" not in look:
        raise DataError(
            "the trial has no looks to come, so nothing is left to simulate; give the cut-offs "
            "of an earlier look, or plan later looks"
        )
    if math.isnan(look["table"]["z"][-1]):
        raise DataError(
            "z is undefined at the latest look, so its bounds to come are unknown; continue from "
            "a look with events, or simulate whole trials"
        )
    notes = _about_the_past(look)
    simulated = _pooled(simulated or _observed(plan, look, notes), notes)
    design = run("design", engine, plan=plan).fields if plan.design_scenario else {}
    by, at = _looks_to_come(plan, look["projected"])
    now = float(look["table"]["time"][-1])
    times = look["projected"].get("time", design.get("table", {}).get("time", [math.nan]))
    if simulated.gradual and math.isnan(times[-1]):
        raise PlanError("gradual switching needs the time of the last look; add looks.times")
    running = {name: monitor_inputs[name] for name in ("data", "cuts")}
    return Setting(
        _sized(plan, simulated, subjects, look, design, notes),
        by,
        at,
        float(np.fmax(times[-1], now)),
        running | {name: look[name] for name in ("table", "projected")},
        int(look["projected"]["look"][0]),
        notes,
    )


def _about_the_past(look: Fields) -> list[str]:
    table = look["table"]
    start = (
        f"Every trial continues from look {table['look'][-1]}, at time {table['time'][-1]:.6g} "
        f"with {table['events'][-1]:,} events; the chances are conditional on the data up to then."
    )
    return [start] + [
        f"Look {number} crossed the {decision} bound; the simulation disregards that."
        for number, decision in zip(table["look"], table["decision"], strict=True)
        if decision != "continue"
    ]


def _observed(plan: Plan, look: Fields, notes: list[str]) -> Scenario:
    """The fitted scenario where `monitor` made one; else constant hazards at the rates seen."""
    design, outlook = plan.scenarios.get("design"), look.get("outlook", {})
    if design and "hazard_multiplier_control" in outlook:
        factors = [outlook[f"hazard_multiplier_{arm}"] for arm in _ARMS]
        designed = (design.treatment, design.control)
        arms = [Arm(a.hazard.scaled(f), a.dropout) for a, f in zip(designed, factors, strict=True)]
        notes.append(
            f"The design's hazards are multiplied by {factors[0]:.4g} (treatment) and "
            f"{factors[1]:.4g} (control), to fit the events so far."
        )
        return Scenario(design.accrual, control=arms[1], treatment=arms[0])
    subjects, events, at_risk, exposure = (
        np.array([look["arms"][f"{name}_{arm}"][-1] for arm in _ARMS], dtype=float)
        for name in ("subjects", "events", "at_risk", "exposure")
    )
    if not (events.any() and exposure.all()):
        raise DataError(
            'scenario "observed" needs events, and follow-up in both arms; name another'
        )
    hazards = events / exposure if events.all() else np.full(2, events.sum() / exposure.sum())
    dropouts = [ONE.scaled(float(rate)) for rate in (subjects - events - at_risk) / exposure]
    if design and design.timed:
        dropouts = [design.treatment.dropout, design.control.dropout]
    arms = [Arm(ONE.scaled(float(h)), lost) for h, lost in zip(hazards, dropouts, strict=True)]
    notes.append(
        f"The hazards are held at the rates seen so far: {hazards[0]:.4g} (treatment) and "
        f"{hazards[1]:.4g} (control)."
    )
    return Scenario(design.accrual if design else Accrual(), control=arms[1], treatment=arms[0])


def _pooled(scenario: Scenario, notes: list[str]) -> Scenario:
    if len(scenario.strata) == 1:
        return scenario
    mean = sum(stratum.share * stratum.multiplier for stratum in scenario.strata)
    notes.append(
        "The scenario's strata have no names to match the data's by, so every subject has their "
        f"mean hazard multiplier, {mean:.4g}."
    )
    return replace(scenario, strata=(Stratum(1.0, mean),), stratified=False)


def _looks_to_come(plan: Plan, projected: Fields) -> tuple[str, Floats]:
    by_events = plan.statistic.information == "events"
    if plan.looks.times or (not plan.looks.events and not by_events):
        if "time" not in projected:
            raise PlanError(
                "the looks to come have no times or events; add looks.times or looks.events"
            )
        return "times", projected["time"]
    events = projected["information"] / plan.information_per_event
    return "events", np.ceil((projected["events"] if plan.looks.events else events) - 1e-3)


def _sized(
    plan: Plan,
    scenario: Scenario,
    subjects: float | None,
    look: Fields,
    design: Fields,
    notes: list[str],
) -> Scenario:
    enrolled, now = float(look["table"]["subjects"][-1]), float(look["table"]["time"][-1])
    accrual, designed = scenario.accrual, plan.scenarios.get("design")
    inherited = designed and accrual.subjects == designed.accrual.subjects
    sizes = {
        "as given": subjects or (None if inherited else accrual.subjects),
        "as re-estimated at the latest look": look.get("outlook", {}).get("subjects"),
        "as designed": design.get("rounded_subjects", accrual.subjects),
        "those enrolled so far": enrolled,
    }
    source, size = next((name, size) for name, size in sizes.items() if size)
    duration = accrual.duration or design.get("accrual_duration")
    if size > enrolled and duration is None:
        raise PlanError("more subjects are to enter, but not until when; add accrual.duration")
    if size <= enrolled and source != "those enrolled so far":
        notes.append(
            f"The size, {size:,.1f} ({source}), is already reached: {enrolled:,.0f} are in."
        )
    elif size > enrolled and duration and duration <= now:
        notes.append(
            f"Accrual has ended, so the trial stays at {enrolled:,.0f} subjects, short of "
            f"{size:,.1f} ({source})."
        )
    else:
        notes.append(f"The trial's size is {size:,.1f} subjects ({source}).".replace(".0 ", " "))
    if duration is None or source == "those enrolled so far":
        # Ending accrual now keeps an arm that is behind its share from being filled up.
        return with_size(replace(scenario, accrual=Accrual()), size, now)
    return with_size(scenario, size, duration)
