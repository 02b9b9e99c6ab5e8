"""The [statistic] table: each statistic's options, and its labels."""

from __future__ import annotations

import math

from gsbridge._limits import MAX_WINDOWS
from gsbridge._plan.section import NOT_NEGATIVE, POSITIVE, Section
from gsbridge._plan.tables import Statistic, Weight

STATISTICS = {
    "logrank": ("weight", "null_hazard_ratio", "convention", "information"),
    "hazard_difference": ("hypothesis", "margin"),
    "rmst": ("tau",),
    "windowed_rmst": ("tau", "spacing"),
}
WEIGHTS = {
    "fleming_harrington": ("rho", "gamma", "plateau"),
    "ramp": ("plateau",),
    "gehan": (),
    "tarone_ware": (),
    "peto_peto": (),
    "piecewise": ("at", "value"),
}
# What each test and its estimate are called in reports.
LABELS = {
    "logrank": ("log-rank test", "hazard ratio"),
    "hazard_difference": ("test of two exponential hazard rates", "hazard difference"),
    "rmst": ("restricted mean survival test", "difference in restricted mean"),
    "windowed_rmst": ("windowed restricted mean test", "difference in windowed restricted mean"),
}
_MARGIN_SIDE = {"superiority": 0, "non_inferiority": 1, "superiority_by_margin": -1}


def parse_statistic(plan: Section, sign: int) -> Statistic:
    if "statistic" not in plan:
        return Statistic()
    name, table = plan.named("statistic", STATISTICS, "logrank")
    if name == "logrank":
        return _logrank(table)
    if name == "hazard_difference":
        return _hazard_difference(table, sign)
    tau = table.number("tau", POSITIVE)
    spacing = None
    if name == "windowed_rmst":
        spacing = table.number("spacing", (1e-15, math.inf, "a positive number"), tau / 2)
        if tau / spacing > MAX_WINDOWS:
            table.fail("spacing", f"must be at least tau / {MAX_WINDOWS}; tau / 2 is usual")
    return Statistic(name, 0.0, information="variance", tau=tau, spacing=spacing)


def _logrank(table: Section) -> Statistic:
    weight = _weight(table) if "weight" in table else None
    information = table.choice(
        "information", ("events", "variance"), "variance" if weight else "events"
    )
    if weight and information == "events":
        table.fail(
            "information",
            'cannot be "events" with a weight, whose looks are correlated by their variance; '
            'to spend by events, set looks.spend_by = "events"',
        )
    return Statistic(
        null_value=table.number("null_hazard_ratio", (1e-3, 1e3, "a positive number"), 1.0),
        weight=weight,
        convention=table.choice("convention", ("survival", "pwrgsd"), "survival"),
        information=information,
    )


def _weight(statistic: Section) -> Weight:
    name, table = statistic.named("weight", WEIGHTS)
    if name == "fleming_harrington":
        if "rho" not in table and "gamma" not in table:
            table.fail("rho", "and gamma are missing; give at least one")
        power = (0.0, 100.0, "a number from 0 to 100")
        rho, gamma = table.number("rho", power, 0.0), table.number("gamma", power, 0.0)
        return Weight(name, rho, gamma, table.optional("plateau", POSITIVE))
    if name == "ramp":
        return Weight(name, plateau=table.number("plateau", POSITIVE))
    if name == "piecewise":
        steps = table.steps(NOT_NEGATIVE)
        if max(steps.value) == 0:
            table.fail("value", "is 0 throughout; give some period a positive weight")
        return Weight(name, steps=steps)
    return Weight(name)


def _hazard_difference(table: Section, sign: int) -> Statistic:
    hypothesis = table.choice("hypothesis", _MARGIN_SIDE, "superiority")
    side = _MARGIN_SIDE[hypothesis]
    if not side and table.number("margin", NOT_NEGATIVE, 0.0):
        table.fail("margin", 'needs hypothesis = "non_inferiority" or "superiority_by_margin"')
    null_value = side * sign * table.number("margin", POSITIVE) if side else 0.0
    return Statistic("hazard_difference", null_value, information="variance", hypothesis=hypothesis)
