"""The plan: everything about a trial that is fixed before the first look."""

from __future__ import annotations

import copy
import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from gsbridge._limits import MAX_CORRELATED_LOOKS, MAX_LOOKS
from gsbridge._plan.data_table import TIME_UNITS, DataTable, parse_data
from gsbridge._plan.rules import parse_efficacy, parse_futility, parse_safety
from gsbridge._plan.scenario import Scenario
from gsbridge._plan.scenario_tables import Context, parse_scenarios
from gsbridge._plan.section import ANY, NOT_NEGATIVE, POSITIVE, Section
from gsbridge._plan.statistics import parse_statistic
from gsbridge._plan.tables import (
    InferenceOptions,
    Looks,
    OutlookOptions,
    Points,
    Rule,
    Statistic,
)
from gsbridge.errors import PlanError

FORMAT = 1
_KEYS = (
    *("format", "title", "time_unit", "days_per_year", "start", "benefit", "allocation", "data"),
    *("statistic", "looks", "efficacy", "futility", "safety", "inference", "outlook", "scenarios"),
)
_LOOK_KEYS = (
    *("times", "events", "fractions", "spend_by", "max_information", "max_moment"),
    *("past_bounds", "future"),
)
_DEEPEST_NESTING = 12


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Plan:
    """A checked trial plan. It takes the keys of a plan file, with tables as dicts.

    Read its values back with `to_dict`; the attributes are internal.

    Examples
    --------
    >>> plan = Plan(looks={"events": [34, 51, 68]}, efficacy={"alpha": 0.025})
    >>> plan.replace(allocation=2).to_dict()["allocation"]
    2
    """

    title: str | None
    time_unit: str | None
    days_per_year: float
    start: datetime | float | None
    benefit: str
    allocation: float
    data: DataTable | None
    statistic: Statistic
    looks: Looks
    efficacy: Rule | None
    futility: Rule | None
    safety: Rule | None
    inference: InferenceOptions
    outlook: OutlookOptions
    scenarios: dict[str, Scenario]
    path: Path | None
    _tables: dict[str, Any]

    def __init__(self, /, **tables: Any) -> None:
        given = _plain(tables)
        vars(self).update(_parse(given), path=None, _tables=given)

    def to_dict(self) -> dict[str, Any]:
        """The keys as given, such that ``Plan(**plan.to_dict())`` is the same plan."""
        return copy.deepcopy(self._tables)

    def replace(self, /, **tables: Any) -> Plan:
        """A new plan with these top-level keys or whole tables replaced; None removes one."""
        return Plan(**{**self._tables, **tables})

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(json.dumps(self._tables, sort_keys=True).encode()).hexdigest()

    @property
    def sign(self) -> int:
        """+1 if a lower hazard is the benefit, else -1."""
        return 1 if self.benefit == "lower_hazard" else -1

    @property
    def information_per_event(self) -> float:
        return self.allocation / (1 + self.allocation) ** 2

    @property
    def design_scenario(self) -> Scenario | None:
        """The scenario named "design", if it says enough to size the trial."""
        scenario = self.scenarios.get("design")
        return scenario if scenario and scenario.solve_for else None

    def days_per(self, unit: str | None) -> float:
        year = self.days_per_year
        return {"weeks": 7.0, "months": year / 12, "years": year}.get(unit or "days", 1.0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._tables == other._tables

    def __hash__(self) -> int:
        return hash(json.dumps(sorted(self._tables)))

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{key}={value!r}' for key, value in self._tables.items())})"


def _plain(value: Any, depth: int = 0) -> Any:
    """A private copy that JSON can hold; None means that a key is absent."""
    if depth > _DEEPEST_NESTING:
        raise PlanError("the plan is nested too deeply; check its brackets")
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, Mapping):
        return {str(k): _plain(v, depth + 1) for k, v in value.items() if v is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    if hasattr(value, "tolist"):  # of numpy or pandas
        return _plain(value.tolist(), depth + 1)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str | int | float):  # of a subclass
        return value
    raise PlanError(f"a plan holds numbers, text, dates, lists and tables, not {value!r}")


def _parse(tables: dict[str, Any]) -> dict[str, Any]:
    if type(tables.get("format", FORMAT)) is not int or tables.get("format", FORMAT) < 1:
        raise PlanError(f"format must be {FORMAT}, not {tables['format']!r}")
    if tables.get("format", FORMAT) > FORMAT:
        raise PlanError(f"the plan has format {tables['format']}; upgrade gsbridge to open it")
    plan = Section("", tables, _KEYS)
    benefit = plan.choice("benefit", ("lower_hazard", "higher_hazard"), "lower_hazard")
    statistic = parse_statistic(plan, 1 if benefit == "lower_hazard" else -1)
    data = parse_data(plan)
    if data and data.strata and statistic.name != "logrank":
        plan.fail("data.strata", f"works with the log-rank only, not {statistic.name}; remove it")
    looks = _looks(plan, statistic)
    efficacy = parse_efficacy(plan, looks)
    futility = parse_futility(plan, looks, efficacy, statistic)
    default_power = 1 - futility.error if futility and futility.error else None
    stratifies = statistic.name == "logrank" and (data is None or bool(data.strata))
    scenarios = parse_scenarios(plan, Context(statistic, looks, default_power, stratifies))
    designed = "design" in scenarios and scenarios["design"].solve_for is not None
    return {
        "title": plan.text("title"),
        "time_unit": plan.choice("time_unit", TIME_UNITS) if "time_unit" in plan else None,
        "days_per_year": plan.number("days_per_year", (300, 400, "about 365"), 365.25),
        "start": _start(plan),
        "benefit": benefit,
        "allocation": plan.number("allocation", (0.01, 100, "a ratio from 0.01 to 100"), 1.0),
        "data": data,
        "statistic": statistic,
        "looks": looks,
        "efficacy": efficacy,
        "futility": futility,
        "safety": parse_safety(plan, looks, efficacy),
        "inference": _inference(plan, statistic, looks, designed),
        "outlook": _outlook(plan, statistic),
        "scenarios": scenarios,
    }


def _start(plan: Section) -> datetime | float | None:
    if not isinstance(plan.table.get("start"), str):
        return plan.optional("start", ANY)
    try:
        return datetime.fromisoformat(plan["start"]).replace(tzinfo=None)
    except ValueError:
        plan.fail("start", f"must be a number or a date such as 2027-06-30, not {plan['start']!r}")


def _looks(plan: Section, statistic: Statistic) -> Looks:
    table = Section("looks", plan.table.get("looks", {}), _LOOK_KEYS)
    by = table.one_of("times", "events", "fractions")
    most = MAX_LOOKS if statistic.independent_increments else MAX_CORRELATED_LOOKS
    if by == "times" and isinstance(table[by], list) and any(isinstance(t, str) for t in table[by]):
        table.fail(
            by, "must be numbers, in time_unit since the start; dates go to monitor as cut-offs"
        )
    planned = table.increasing(by, POSITIVE, most) if by else ()
    if by == "events" and any(count != int(count) for count in planned):
        table.fail(by, "must be whole numbers; for shares of the information, use fractions")
    if by == "fractions":
        if not math.isclose(planned[-1], 1, rel_tol=1e-12):  # ten steps of 0.1 fall just short
            table.fail(by, "must end at 1, the last look")
        planned = tuple(value / planned[-1] for value in planned)
    spend_by = "information"
    if not statistic.independent_increments and by in ("times", "events"):
        spend_by = "calendar" if by == "times" else "events"
    projected = table.table.get("max_information") == "projected"
    weight = statistic.weight
    if projected and not (weight and weight.projectable and by in ("times", "events")):
        table.fail(
            "max_information",
            '"projected" needs planned times or events, and a ramp weight or '
            "fleming_harrington with rho = 0, gamma = 1 and a plateau",
        )
    if "max_moment" in table and (weight is None or projected):
        table.fail("max_moment", "applies to a weighted log-rank with a fixed maximum; remove it")
    return Looks(
        times=planned if by == "times" else None,
        events=planned if by == "events" else None,
        fractions=planned if by == "fractions" else None,
        spend_by=table.choice("spend_by", ("information", "calendar", "events"), spend_by),
        max_information=None if projected else table.optional("max_information", POSITIVE),
        max_moment=table.optional("max_moment", POSITIVE),
        projected_maximum=projected,
        past_bounds=table.choice("past_bounds", ("frozen", "recomputed"), "frozen"),
        future=table.choice("future", ("keep", "proportional"), "keep"),
    )


def _inference(
    plan: Section, statistic: Statistic, looks: Looks, designed: bool
) -> InferenceOptions:
    keys = ("level", "binding_futility", "shape")
    table = Section("inference", plan.table.get("inference", {}), keys)
    # Shape "weight" scales an early estimate by the end-of-trial moment, so that must be known.
    knows_end = not statistic.weight or designed or looks.projected_maximum or looks.max_moment
    default = plan.table.get("futility", {}).get("shape", "weight") if knows_end else "constant"
    shape = table.choice("shape", ("weight", "constant"), default)
    if shape == "weight" and not knows_end:
        table.fail("shape", '"weight" needs looks.max_moment or a design scenario; add one')
    level = table.number("level", (0.5, 0.999999, "a number from 0.5 to 0.999999"), 0.95)
    return InferenceOptions(level, table.flag("binding_futility", True), shape)


def _outlook(plan: Section, statistic: Statistic) -> OutlookOptions:
    keys = ("effects", "cumulative_hazard", "loss_ratio")
    table = Section("outlook", plan.table.get("outlook", {}), keys)
    scale = POSITIVE if statistic.name == "logrank" else ANY
    hazard = None
    if "cumulative_hazard" in table:
        curve = table.section("cumulative_hazard", ("at", "value"))
        hazard = Points(curve.increasing("at", POSITIVE), curve.increasing("value", POSITIVE))
        if len(hazard.at) != len(hazard.value):
            curve.fail("at", "needs one time for each value")
    effects = table.numbers("effects", scale, 100) if "effects" in table else ()
    return OutlookOptions(effects, hazard, table.optional("loss_ratio", NOT_NEGATIVE))
