"""Notes that follow from an engine's answer alone, so that both engines get the same ones."""

from __future__ import annotations

import warnings
from itertools import pairwise

import numpy as np

from gsbridge._plan.plan import Plan
from gsbridge._types import Fields, Table
from gsbridge.errors import GsbridgeWarning

_FEW_EVENTS = 5


def warned(notes: list[str]) -> list[str]:
    """Notes that must not be missed are warnings too."""
    for note in notes:
        warnings.warn(note, GsbridgeWarning, stacklevel=3)
    return notes


def undefined_looks(table: Table) -> list[str]:
    return [
        f"Look {table['look'][row]} has "
        + ("no events" if table["events"][row] == 0 else "no variance between the arms")
        + ", so z is undefined: it decides nothing and spends no error."
        for row in np.flatnonzero(np.isnan(table["z"]))
    ]


def about_rules(plan: Plan, fields: Fields) -> list[str]:
    assert plan.efficacy is not None and plan.efficacy.error is not None
    table, notes = fields["table"], []
    alpha, spent = plan.efficacy.error * (1 + plan.efficacy.two_sided), table["alpha_spent"][-1]
    if spent > alpha * (1 + 1e-4):
        notes.append(f"These bounds spend an alpha of {spent:.5g}, more than the plan's {alpha:g}.")
    if plan.futility and np.isnan(table["beta_spent"][-1]):
        notes.append("beta_spent is undefined: give futility.beta, or an effect to judge it under.")
    for part in (table, fields.get("projected")):
        if part and part["final"][-1] and np.isinf(part["efficacy"][-1]):
            notes.append("The final look has no efficacy bound: no alpha is left for it.")
    rules, last = (plan.efficacy, plan.futility, plan.safety), int(table["look"][-1])
    if table["final"][-1] and any(rule and last in rule.skip for rule in rules):
        notes.append(f"The plan skips look {last}, but a final look cannot be skipped.")
    if plan.efficacy.kind in ("values", "wang_tsiatis") and not plan.efficacy.skip_interim:
        unbounded = np.isinf(table["efficacy"]) & (table["information"] > 0) & ~table["final"]
        notes += [
            f"The plan has no interim efficacy bound for look {look}."
            for look in table["look"][unbounded].tolist()
            if not plan.efficacy.skips(look)
        ]
    return notes


def about_design(plan: Plan, fields: Fields) -> list[str]:
    table, notes = fields["table"], []
    fewest = min(
        table.get(f"events_{arm}", table["events"] / 2)[-1] for arm in ("treatment", "control")
    )
    if fewest < _FEW_EVENTS:
        notes.append(
            f"An arm expects only {fewest:.2g} events, too few for the normal approximation that "
            "the power rests on; check it with simulate."
        )
    target = plan.scenarios["design"].power
    if target and fields["power"] < target - 0.005:
        notes.append(
            f"The plan fixes the trial's size or events, so its power is {fields['power']:.4f}, "
            f"not {target:g}. To solve for a power, leave the size open and use looks.fractions or "
            "looks.times."
        )
    if fields["method"] == "schoenfeld" and plan.allocation != 1:
        notes.append(
            "Schoenfeld's formula can miss the power by several points when allocation is unequal; "
            'use method = "direct", or check it with simulate.'
        )
    harm = table["safety_probability"].sum()
    if plan.efficacy and plan.efficacy.two_sided and harm > 0.001:
        notes.append(
            "The power counts only results in favour of treatment. The chance of a significant "
            f"result in favour of control is {harm:.4f}."
        )
    solved = plan.futility is not None and plan.futility.drift == "solved"
    if solved and plan.looks.max_information and abs(table["fraction"][-1] - 1) > 0.01:
        notes.append(
            "monitor expects the trial to end at looks.max_information, so its futility bounds "
            "will differ from these; remove that key, or find the true power with simulate."
        )
    return notes


def about_decisions(plan: Plan, fields: Fields) -> list[str]:
    table, inference = fields["table"], fields.get("inference")
    if inference is None:
        return []
    deciding, notes = inference["look"], []
    held = [
        (look, decision)
        for look, decision in zip(table["look"].tolist(), table["decision"], strict=True)
        if decision != "planned"
    ]
    latest = held[-1][0]
    for look, decision in held:
        if decision in ("futility", "safety") and look < (
            deciding if inference["stopped"] else latest
        ):
            notes.append(
                f"Look {look} crossed the {decision} bound. That was advice, and the later looks "
                "override it."
            )
    if inference["stopped"] and deciding < latest:
        notes.append(
            f"The trial stopped at look {deciding}. The later looks are tabulated for the record; "
            f"the decision and the inference are those of look {deciding}."
        )
    return notes + _about_inference(plan, fields)


def _about_inference(plan: Plan, fields: Fields) -> list[str]:
    inference, notes = fields["inference"], []
    by_ratio = plan.statistic.name == "logrank"
    if not inference["stopped"] and fields["decision"] in ("futility", "safety"):
        notes.append(
            "The stage-wise interval does not allow for stopping on advice, and errs against "
            "treatment after such a stop."
        )
    if by_ratio and plan.statistic.information == "events" and plan.allocation != 1:
        notes.append(
            "With unequal allocation, information from events is approximate away from the null, "
            "so adjusted intervals may cover about a point less often than they claim."
        )
    if by_ratio and (inference["lower"] == 0 or inference["upper"] == np.inf):
        notes.append("There is too little information for finite limits on the hazard ratio.")
    if "repeated_p" not in fields["table"]:
        notes.append("Repeated p-values are defined for spending functions that scale with alpha.")
    if plan.statistic.weight:
        form = "constant" if plan.inference.shape == "constant" else "proportional to the weight"
        notes.append(f"Adjusted estimates take the log hazard ratio to be {form} over time.")
    return notes


def about_schedule(plan: Plan, fields: Fields, *, asked_final: bool) -> list[str]:
    table, looks, notes = fields["table"], plan.looks, []
    count, final = len(table["look"]), bool(table["final"][-1])
    none_left = bool(looks.planned) and count >= len(looks.planned)
    if np.isnan(table["z"][-1]):
        if asked_final or none_left:
            notes.append(f"Look {count} cannot be final, since its z is undefined.")
    elif none_left and not final and table["decision"][-1] != "efficacy":
        notes.append(
            f"Look {count} falls short of the end of the plan, so it is an interim look. If the "
            "trial ends here, run it with final=True (--final) to spend all the error left."
        )
    if final and count < len(looks.planned):
        notes.append(f"Look {count} is final and spends all the error left, sooner than planned.")
    if looks.projected_maximum:
        notes.append("The maximum information is projected, so the spending is approximate.")
    if not final and "max_information" not in fields and "inference" in fields:
        notes.append(
            "There is no outlook, and the fraction is the spending time: for both, give "
            "looks.max_information or a design scenario."
        )
    return notes + _about_passed_looks(plan, fields) + _about_size(plan, fields)


def _about_passed_looks(plan: Plan, fields: Fields) -> list[str]:
    """Planned looks that are neither held nor to come."""
    table, looks = fields["table"], plan.looks
    count = len(table["look"])
    reached = table["time" if looks.times else "events" if looks.events else "fraction"][-1]
    # Within a tenth of the gap before a planned look, a look is most likely meant to be that one.
    passed = sum(
        reached >= value - 0.1 * (value - before) for before, value in pairwise((0, *looks.planned))
    )
    if passed > count:
        return [
            f"Look {count} falls at or after planned look {passed}. If earlier looks were held, "
            "give their record (previous=, --previous) or their cut-offs: without them these "
            "bounds are too low."
        ]
    if "projected" in fields and count + len(fields["projected"]["look"]) < len(looks.planned):
        return [
            "Planned looks that are overtaken, or add next to no information, are left out of the "
            "looks to come. They can still be held."
        ]
    return []


def _about_size(plan: Plan, fields: Fields) -> list[str]:
    table, scenario = fields["table"], plan.design_scenario
    subjects = fields.get("projected", {}).get("subjects")
    if subjects is None or scenario is None:
        return []
    enrolled, duration = table["subjects"][-1], scenario.accrual.duration
    closed = duration is not None and table["time"][-1] >= duration
    if "subjects" not in fields.get("outlook", {}):
        if enrolled < 1.05 * subjects[0] and not (closed and enrolled < 0.95 * subjects[0]):
            return []
        return [
            f"The looks to come and the outlook assume the design's {subjects[-1]:.0f} subjects "
            f"and its information, but {enrolled} are enrolled."
        ]
    notes = []
    if subjects[0] < enrolled:
        notes.append(
            f"The re-estimated size implies {subjects[0]:.0f} subjects at the next look, fewer "
            f"than the {enrolled} already enrolled."
        )
    if closed:
        notes.append("Planned accrual has ended, so the re-estimated size is only a guide.")
    return notes
