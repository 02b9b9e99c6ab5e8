"""Reading the [scenarios.*] tables, and working out what `design` has to solve for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from gsbridge._limits import MAX_ROWS, MAX_SCENARIO_STRATA
from gsbridge._plan.scenario import ONE, ZERO, Accrual, Arm, Scenario, Stratum, Switch
from gsbridge._plan.section import ANY, NOT_NEGATIVE, POSITIVE, PROBABILITY, SHARE, Section
from gsbridge._plan.tables import Looks, Piecewise, Statistic

_CONTROL = ("control_hazard", "control_median")
_EFFECT = ("hazard_ratio", "treatment_hazard", "treatment_median")
_DROPOUT = ("dropout_hazard", "dropout_probability")
_END = ("study_duration", "min_follow_up")
_KEYS = (
    *("accrual", "subjects", "power", "method", "strata", "crossover", "switch", "gradual"),
    *("cure_fraction", *_CONTROL, *_EFFECT, *_DROPOUT, *_END),
)
_ACCRUAL_KEYS = ("duration", "subjects", "rate", "relative_rate", "decay", "initial_share")
_ARMS = ("control", "treatment")
_SUBJECTS = (2.0, float(MAX_ROWS), f"a number from 2 to {MAX_ROWS:,}")


@dataclass(frozen=True)
class Context:
    """What a scenario needs to know of the rest of the plan."""

    statistic: Statistic
    looks: Looks
    default_power: float | None
    stratifies: bool


def parse_scenarios(plan: Section, context: Context) -> dict[str, Scenario]:
    tables = plan.table.get("scenarios", {})
    if not isinstance(tables, Mapping):
        plan.fail("scenarios", "must hold named tables, such as [scenarios.design]")
    if "observed" in tables:
        plan.fail("scenarios.observed", "is reserved for the hazards seen so far; rename it")
    sections = {name: Section(f"scenarios.{name}", tables[name], _KEYS) for name in tables}
    return {
        name: _scenario(_inheriting(table, sections.get("design")), context)
        for name, table in sections.items()
    }


def _inheriting(table: Section, design: Section | None) -> Section:
    """A scenario without its own accrual or control hazard is a variation of the design."""
    if design is None or ("accrual" in table and table.one_of(*_CONTROL)):
        return table
    replaced = set(table.table)
    for group in (_CONTROL, _EFFECT, _DROPOUT, _END):
        if replaced.intersection(group):
            replaced.update(group)
    inherited = {k: v for k, v in design.table.items() if k not in {*replaced, "method"}}
    if "subjects" in table and isinstance(inherited.get("accrual"), Mapping):
        inherited["accrual"] = {k: v for k, v in inherited["accrual"].items() if k != "subjects"}
    if "accrual" in table:
        inherited.pop("subjects", None)
    return table if table is design else Section(table.where, {**inherited, **table.table}, _KEYS)


def _scenario(table: Section, context: Context) -> Scenario:
    control = _hazard(table, "control")
    effect = table.one_of(*_EFFECT)
    if effect is None:
        table.fail("hazard_ratio", "is missing; add it (1 for no effect), or treatment_hazard")
    if effect == "hazard_ratio":
        ratio = table.piecewise("hazard_ratio", (1e-6, 1e6, "a positive number"))
        treatment = _combined(control or ONE, ratio, lambda a, b: a * b)
    else:
        if control is None:
            table.fail("control_hazard", f"is missing; {effect} needs it")
        treatment = _hazard(table, "treatment") or ONE
        ratio = _combined(treatment, control, lambda a, b: a / b if b else math.inf)
    hazards = {"control": control or ONE, "treatment": treatment}
    arms = {arm: _arm(table, arm, hazards) for arm in _ARMS}
    strata = _strata(table)
    steady = math.isclose(min(ratio.value), max(ratio.value), rel_tol=1e-12)
    table.one_of(*_END)
    scenario = Scenario(
        accrual=_accrual(table),
        control=arms["control"],
        treatment=arms["treatment"],
        hazard_ratio=ratio.value[0] if steady and 0 < ratio.value[0] < math.inf else None,
        strata=strata,
        stratified=len(strata) > 1 and context.stratifies,
        gradual=table.flag("gradual", False),
        timed=control is not None and "accrual" in table,
        study_duration=table.optional("study_duration", POSITIVE),
        min_follow_up=table.optional("min_follow_up", NOT_NEGATIVE),
        power=table.optional("power", PROBABILITY) or context.default_power,
        subjects_given="subjects" in table or "subjects" in table.table.get("accrual", {}),
    )
    _check_end(table, scenario, context.looks)
    return _with_unknown(replace(scenario, method=_method(table, scenario, context)), context)


def _combined(a: Piecewise, b: Piecewise, operation: Callable[[float, float], float]) -> Piecewise:
    at = tuple(sorted({*a.at, *b.at}))
    return Piecewise(at, tuple(operation(a(time), b(time)) for time in at))


def _hazard(table: Section, arm: str) -> Piecewise | None:
    key = table.one_of(f"{arm}_hazard", f"{arm}_median")
    if key is None:
        return None
    if key.endswith("median"):
        return ONE.scaled(math.log(2) / table.number(key, POSITIVE))
    hazard = table.piecewise(key, NOT_NEGATIVE)
    if max(hazard.value) == 0:
        table.fail(key, "must be positive: nobody would have an event")
    return hazard


def _by_arm(table: Section, key: str, arm: str) -> tuple[Section, str]:
    """Where one arm's value is, for a key that may be split as { control, treatment }."""
    if isinstance(table[key], Mapping) and set(table[key]).intersection(_ARMS):
        return table.section(key, _ARMS), arm
    return table, key


def _arm(table: Section, arm: str, hazards: dict[str, Piecewise]) -> Arm:
    other = "control" if arm == "treatment" else "treatment"
    switches = []
    if "crossover" in table:
        crossover = table.section("crossover", ("to_control", "to_treatment"))
        if f"to_{other}" in crossover:
            switches.append(
                Switch(crossover.piecewise(f"to_{other}", NOT_NEGATIVE), hazards[other])
            )
    if "switch" in table and arm in table.section("switch", _ARMS):
        switch = table.section("switch", _ARMS).section(arm, ("switch_hazard", "event_hazard"))
        rate = switch.piecewise("switch_hazard", NOT_NEGATIVE)
        switches.append(Switch(rate, switch.piecewise("event_hazard", NOT_NEGATIVE)))
    cure = 0.0
    if "cure_fraction" in table:
        where, key = _by_arm(table, "cure_fraction", arm)
        cure = where.number(key, SHARE)
    active = tuple(switch for switch in switches if max(switch.rate.value) > 0)
    return Arm(hazards[arm], _dropout(table, arm), active, cure)


def _dropout(table: Section, arm: str) -> Piecewise:
    key = table.one_of(*_DROPOUT)
    if key == "dropout_hazard":
        where, name = _by_arm(table, key, arm)
        return where.piecewise(name, NOT_NEGATIVE)
    if key is None:
        return ZERO
    if not isinstance(table[key], Mapping):
        table.fail(key, "needs its time: write { value = 0.1, by = 12 }")
    dropout = table.section(key, ("value", "by", *_ARMS))
    for name in _ARMS:
        dropout.one_of("value", name)
    probability = dropout.number("value" if "value" in dropout else arm, SHARE)
    return ONE.scaled(-math.log1p(-probability) / dropout.number("by", POSITIVE))


def _strata(table: Section) -> tuple[Stratum, ...]:
    if "strata" not in table:
        return (Stratum(),)
    entries: Any = table["strata"]
    if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_SCENARIO_STRATA:
        table.fail(
            "strata", f"must list 1 to {MAX_SCENARIO_STRATA} tables {{ share, hazard_multiplier }}"
        )
    rows = [Section(table.path("strata"), row, ("share", "hazard_multiplier")) for row in entries]
    shares = [row.number("share", POSITIVE) for row in rows]
    if not math.isclose(sum(shares), 1, abs_tol=1e-6):
        table.fail("strata", f"has shares that add up to {sum(shares):g}; they must add up to 1")
    return tuple(
        Stratum(share / sum(shares), row.number("hazard_multiplier", POSITIVE, 1.0))
        for share, row in zip(shares, rows, strict=True)
    )


def _accrual(scenario: Section) -> Accrual:
    subjects = scenario.optional("subjects", _SUBJECTS)
    if "accrual" not in scenario:
        return Accrual(subjects=subjects)
    table = scenario.section("accrual", _ACCRUAL_KEYS)
    if subjects and "subjects" in table:
        scenario.fail("subjects", "is also given in accrual; keep one")
    subjects = subjects or table.optional("subjects", _SUBJECTS)
    duration = table.optional("duration", POSITIVE)
    shape = table.one_of("rate", "relative_rate", "decay")
    rate = table.piecewise(shape, NOT_NEGATIVE) if shape and shape != "decay" else ONE
    if shape and _area(rate, duration or rate.at[-1] + 1) == 0:
        table.fail(shape, "is 0 throughout accrual; nobody would enter")
    decay = table.number("decay", ANY, 0.0)
    if abs(decay) * (duration or 0) > 500:
        table.fail("decay", "is too steep for this duration; check its time unit")
    if shape == "rate":
        table.one_of("rate", "initial_share")
        if (
            duration
            and subjects
            and not math.isclose(_area(rate, duration), subjects, rel_tol=1e-6)
        ):
            table.fail(
                "rate",
                f"enrols {_area(rate, duration):g} subjects in that duration, not {subjects:g}; "
                "give two of rate, duration and subjects, or use relative_rate",
            )
        subjects = subjects or (_area(rate, duration) if duration else None)
        duration = duration or (_time_to_enrol(table, rate, subjects) if subjects else None)
    initial_share = table.number("initial_share", (0.0, 1.0, "a number from 0 to 1"), 0.0)
    return Accrual(duration, subjects, rate, shape == "rate", decay, initial_share)


def _area(rate: Piecewise, end: float) -> float:
    pieces = zip(rate.at, (*rate.at[1:], math.inf), rate.value, strict=True)
    return sum(value * max(min(stop, end) - start, 0) for start, stop, value in pieces)


def _time_to_enrol(table: Section, rate: Piecewise, subjects: float) -> float:
    left = subjects
    for start, stop, value in zip(rate.at, (*rate.at[1:], math.inf), rate.value, strict=True):
        if value:
            if start + left / value <= stop:
                return start + left / value
            left -= value * (stop - start)
    table.fail("rate", f"stops after {subjects - left:g} subjects, short of {subjects:g}")


def _check_end(table: Section, scenario: Scenario, looks: Looks) -> None:
    key, duration = table.one_of(*_END), scenario.accrual.duration
    end = scenario.study_duration
    if duration and scenario.min_follow_up is not None:
        end = duration + scenario.min_follow_up
    if key and looks.times and not (end and math.isclose(end, looks.times[-1])):
        table.fail(key, "conflicts with looks.times, whose last value ends the trial; remove it")
    if key and looks.events and duration and scenario.accrual.subjects:
        table.fail(key, "conflicts with looks.events, which end a trial of this size; remove it")
    end = looks.times[-1] if looks.times else end
    if duration and end and duration > end * (1 + 1e-12):
        table.fail("accrual", f"lasts {duration:g}, beyond the trial's end at {end:g}; shorten it")


def _method(table: Section, scenario: Scenario, context: Context) -> str:
    arms = (scenario.control, scenario.treatment)
    proportional = (
        context.statistic.name == "logrank"
        and context.statistic.weight is None
        and scenario.hazard_ratio is not None
        and not any(arm.switches or arm.cure for arm in arms)
        and (scenario.stratified or len(scenario.strata) == 1)
    )
    methods = ("schoenfeld", "lachin_foulkes", "direct")
    method = table.choice("method", methods, "schoenfeld" if proportional else "direct")
    if method != "direct" and not proportional:
        table.fail(
            "method",
            f'"{method}" needs an unweighted log-rank and a constant hazard ratio, without '
            'switching, cure or strata that the test ignores; use "direct"',
        )
    return method


def _with_unknown(scenario: Scenario, context: Context) -> Scenario:
    looks, accrual = context.looks, scenario.accrual
    by_events_alone = scenario.method == "schoenfeld" and not looks.times
    has_end = bool(looks.times or scenario.study_duration) or scenario.min_follow_up is not None
    unknown, lacks = None, None
    if not scenario.timed:
        lacks = "accrual and control_hazard"
    elif accrual.duration and accrual.subjects:
        unknown = "power" if has_end or looks.events else "study_duration"
    elif not (accrual.duration or accrual.absolute):
        lacks = "accrual.duration or accrual.rate"
    elif not has_end:
        lacks = "subjects, study_duration or min_follow_up"
    else:
        unknown = "subjects" if accrual.duration else "accrual_duration"
    if lacks and by_events_alone and context.statistic.information == "events":
        scenario = replace(scenario, timed=False)
        unknown = "power" if looks.events else "events"
    if unknown and unknown != "power" and not looks.events and scenario.power is None:
        unknown, lacks = None, "power (the target), or the size of the trial"
    return replace(scenario, solve_for=unknown, lacks=lacks)
