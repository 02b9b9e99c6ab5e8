"""The plan in a few lines, and the methods in words fit for an analysis plan."""

from __future__ import annotations

from gsbridge._plan.tables import Rule
from gsbridge._report import formats as f
from gsbridge._report.content.rules import rule_name, weight_name
from gsbridge._report.document import Facts, Paragraph, Section
from gsbridge._report.looks import Looks
from gsbridge._report.terms import WHOLES, Terms
from gsbridge._results.analysis import Boundaries, Estimates, Monitoring
from gsbridge._results.base import Result
from gsbridge._types import Fields


def _schedule(terms: Terms) -> str:
    looks = terms.plan.looks
    if looks.times:
        return f"{f.numbers(looks.times)} {terms.plan.time_unit or 'time units'}"
    if looks.events:
        return f"{f.numbers(looks.events)} events"
    return f"information fractions {f.numbers(looks.fractions)}" if looks.fractions else ""


def _alpha(terms: Terms, rule: Rule) -> str:
    return f"{terms.sided} alpha of {f.plain((rule.error or 0) * (1 + rule.two_sided))}"


def plan_summary(result: Result) -> Facts:
    terms, fields = Terms.of(result), result._fields
    plan, schedule = terms.plan, _schedule(terms)
    arms = " against ".join(terms.arm(role, with_code=True) for role in ("treatment", "control"))
    efficacy, futility, safety = plan.efficacy, plan.futility, plan.safety
    items = [
        (
            "Arms",
            f"{arms}, allocated {f.plain(plan.allocation)}:1",
        ),
        ("Test", f.capital(terms.test) if _names_its_test(result) else ""),
        ("Hypothesis", f.capital(terms.aim)),
        ("Margin (null value)", f.capital(terms.margin)),
        ("Benefit", "Lower hazard" if plan.sign > 0 else "Higher hazard"),
        ("Planned looks", schedule and f"At {schedule}"),
        ("Looks held", str(Looks.of(fields).latest) if "decision" in fields else ""),
        ("Full information", f.plain(fields.get("max_information", plan.looks.max_information))),
    ]
    if efficacy:
        items.append(("Efficacy", f.capital(f"{_alpha(terms, efficacy)}; {rule_name(efficacy)}")))
    if futility:
        beta = f", beta of {f.plain(futility.error)}" if futility.error else ""
        binding = "Binding" if futility.binding else "Non-binding"
        items.append(("Futility", f"{binding}{beta}; {rule_name(futility)}"))
        # In a result of `boundaries`, `drift` may be one that the caller chose.
        drift = result.drift if isinstance(result, Monitoring) else fields.get("futility_drift")
        items.append(("Drift of the futility bounds", f.z_value(drift)))
    if safety:
        items.append(("Safety", f"One-sided error of {f.plain(safety.error)}; {rule_name(safety)}"))
    return Facts("Summary of the plan", items)


def _names_its_test(result: Result) -> bool:
    """Bounds alone serve any statistic, so the default one is not put in the user's mouth."""
    return not isinstance(result, Boundaries) or "statistic" in Terms.of(result).plan.to_dict()


def methods_section(result: Result, *extra: Paragraph) -> Section:
    """`extra` holds the paragraphs that only one kind of report has."""
    terms, fields = Terms.of(result), result._fields
    test = (
        "The plan names no statistic, so effects are read as the hazard ratios of a log-rank test."
    )
    test = _test(terms) if _names_its_test(result) else test
    paragraphs = [Paragraph(f"{test} {_hypothesis(terms)}", "Test")]
    if not isinstance(result, Estimates):
        topics = {
            "Looks": _looks(terms, result),
            "Efficacy": _efficacy(terms),
            "Futility": _futility(terms),
            "Safety": _safety(terms),
            "Estimation": _estimation(terms, fields),
            "Outlook": _outlook(fields),
        }
        paragraphs += [Paragraph(text, lead) for lead, text in topics.items() if text]
    return Section("Methods", [*paragraphs, *extra])


def _test(terms: Terms) -> str:
    plan, statistic = terms.plan, terms.plan.statistic
    text = f"The two arms are compared by a {terms.test}"
    if statistic.weight:
        text += f", using {weight_name(statistic.weight)}"
    if plan.data and plan.data.strata:
        text += f", with strata defined by {f.listing(plan.data.strata)}"
    if statistic.name == "hazard_difference":
        text += ", each hazard being estimated as events over total exposure"
    if statistic.tau:
        text += (
            f", with a horizon (tau) of {f.plain(statistic.tau)} {plan.time_unit or 'time units'}"
        )
    if statistic.spacing:
        every = f.plain(statistic.spacing)
        text += f" and a new follow-up window every {every}" if every else " and a single window"
    if statistic.convention == "pwrgsd":
        text += ", following the conventions of PwrGSD for ties and weights"
    return f"{text}."


def _hypothesis(terms: Terms) -> str:
    null = f.plain(terms.plan.statistic.null_value)
    better = "lower" if terms.plan.sign > 0 else "higher"
    return (
        f"The test is for {terms.aim}: the null value of the {terms.effect} ({terms.contrast}) "
        f"is {null}. A {better} hazard is the benefit, and positive z {terms.positive_z}."
    )


def _information(terms: Terms, result: Result) -> str:
    if isinstance(result, Boundaries):
        return "as given"
    if terms.plan.statistic.information == "events":
        return f"the number of events times {f.plain(terms.plan.information_per_event)}"
    if terms.is_ratio:
        return "the variance of the log-rank score"
    return "the reciprocal of the estimate's variance"


def _looks(terms: Terms, result: Result) -> str:
    plan, schedule = terms.plan, _schedule(terms)
    spend_by = f"the share of {WHOLES[plan.looks.spend_by]} reached"
    correlated = not plan.statistic.independent_increments
    if isinstance(result, Boundaries):
        given = result.audit.get("arguments", {})
        correlated = given.get("correlation") is not None
        timed = given.get("spending_time") is not None
        spend_by = "the spending times given" if timed else f"the share of {terms.whole} reached"
    sentences = [f"Looks are planned at {schedule}."] if schedule else []
    sentences.append(f"Information is {_information(terms, result)}.")
    if any(rule and rule.spending for rule in (plan.efficacy, plan.futility, plan.safety)):
        sentences.append(f"Error is spent by {spend_by}; a final look spends all that is left.")
    if correlated:
        sentences.append(
            "The bounds use the correlation of z between looks, and do not assume independent "
            "increments."
        )
    if "decision" in result._fields:
        frozen = plan.looks.past_bounds == "frozen"
        sentences.append(
            "Bounds are computed at the information observed, and those of past looks "
            + ("stay as they were." if frozen else "are recomputed at each look.")
        )
    return " ".join(sentences)


def _efficacy(terms: Terms) -> str:
    rule = terms.plan.efficacy
    if rule is None:
        return ""
    text = f"Efficacy bounds follow {rule_name(rule)}, with a {_alpha(terms, rule)}."
    if rule.two_sided:
        text += " They are symmetric: crossing the lower one is significant in favour of control."
    return text


def _futility(terms: Terms) -> str:
    rule = terms.plan.futility
    if rule is None:
        return ""
    text = f"Futility bounds follow {rule_name(rule)}"
    if rule.spending:
        drift = "the drift at which the last futility and efficacy bounds meet"
        if rule.drift == "design":
            drift = (
                f"a {terms.effect} of {f.plain(rule.effect)}"
                if rule.effect
                else "the design effect"
            )
        text += f", with a beta of {f.plain(rule.error)} under {drift}"
    if rule.binding:
        return (
            f"{text}. They are binding: the type I error holds only if a crossing stops the trial."
        )
    return f"{text}. They are non-binding: a crossing is advice, and the efficacy bounds ignore it."


def _safety(terms: Terms) -> str:
    rule = terms.plan.safety
    if rule is None:
        return ""
    return (
        f"Safety bounds follow {rule_name(rule)}, with a one-sided error of {f.plain(rule.error)} "
        "under the null hypothesis. A crossing is advice, and the efficacy bounds ignore it."
    )


def _estimation(terms: Terms, fields: Fields) -> str:
    if "inference" not in fields:
        return ""
    text = (
        f"The adjusted p-value, median-unbiased estimate and {terms.level} confidence interval use "
        "the stage-wise ordering"
    )
    if terms.binding:
        counted = terms.plan.inference.binding_futility
        text += f", which {'includes' if counted else 'leaves out'} the binding futility bounds"
    text += (
        ". A repeated interval holds the effects that the look's efficacy bound would not reject."
    )
    if terms.is_ratio and "arms" in fields:
        text += " The unadjusted estimate is the one-step estimate from the log-rank score."
    if "cox" in fields.get("effects", {}).get("method", ()):
        text += " The Cox hazard ratio uses Efron's method for ties, and ignores the interim looks."
    return text


def _outlook(fields: Fields) -> str:
    if "outlook" not in fields:
        return ""
    text = (
        "Conditional power is the chance of success given the data so far and an assumed effect "
        "from now on. Predictive power averages it over the uncertainty in the effect, with a flat "
        "prior."
    )
    if fields["outlook"].get("subjects") is not None:
        text += (
            " The re-estimated sample size reaches the full information at the planned end if the "
            "hazards seen so far go on."
        )
    return text
