"""A scenario's assumptions, in words."""

from __future__ import annotations

from gsbridge._plan.scenario import Accrual, Arm, Scenario
from gsbridge._report import formats as f
from gsbridge._report.content.rules import steps
from gsbridge._report.document import Facts
from gsbridge._report.terms import Terms


def _accrual(terms: Terms, accrual: Accrual) -> str:
    parts = [f"over {terms.duration(accrual.duration)}"] if accrual.duration else []
    if accrual.absolute or not accrual.rate.constant:
        parts.append(f"{'rate' if accrual.absolute else 'relative rate'} {steps(accrual.rate)}")
    elif not accrual.decay:
        parts.append("uniform")
    if accrual.decay:
        parts.append(f"exponential decay {f.plain(accrual.decay)}")
    if accrual.initial_share:
        parts.append(f"{f.percent(accrual.initial_share)} entering at the start")
    return f.capital("; ".join(parts))


def _arm(arm: Arm) -> str:
    parts = [f"Event hazard {steps(arm.hazard)}"]
    if any(arm.dropout.value):
        parts.append(f"dropout hazard {steps(arm.dropout)}")
    if arm.cure:
        parts.append(f"{f.percent(arm.cure)} cured")
    parts += [
        f"switching at a rate of {steps(switch.rate)} to a hazard of {steps(switch.hazard)}"
        for switch in arm.switches
    ]
    return "; ".join(parts)


def scenario_facts(terms: Terms, scenario: Scenario, title: str) -> Facts:
    items = [
        ("Hazard ratio", f.plain(scenario.hazard_ratio)),
        ("Target power of the design", f.level(scenario.power) if scenario.power else ""),
    ]
    if scenario.timed:
        strata = (f"{f.percent(s.share)} at {f.plain(s.multiplier)} times" for s in scenario.strata)
        items += [
            ("Accrual", _accrual(terms, scenario.accrual)),
            ("Treatment arm", _arm(scenario.treatment)),
            ("Control arm", _arm(scenario.control)),
            ("Strata", f"{f.listing(strata)} the hazard" if len(scenario.strata) > 1 else ""),
            ("Switching", "Takes effect gradually" if scenario.gradual else ""),
            ("Minimum follow-up", terms.duration(scenario.min_follow_up)),
            ("Time unit", f.capital(terms.plan.time_unit or "")),
        ]
    return Facts(title, items)
