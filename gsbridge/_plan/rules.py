"""The [efficacy], [futility] and [safety] tables."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from statistics import NormalDist

from gsbridge._limits import MAX_LOOKS
from gsbridge._plan.section import ANY, NOT_NEGATIVE, POSITIVE, PROBABILITY, Range, Section
from gsbridge._plan.tables import Looks, Rule, Spending, Statistic

SPENDING = {
    "obrien_fleming": (),
    "pocock": (),
    "power": ("rho",),
    "hwang_shih_decani": ("gamma",),
    "obrien_fleming_xmt": (),
    "jennison_turnbull": ("first",),
    "custom": ("cumulative", "at"),
}
CLASSICAL = {
    "obrien_fleming_classical": (),
    "pocock_classical": (),
    "wang_tsiatis": ("delta",),
    "haybittle_peto": ("z",),
    "curtailment": ("threshold", "final_z"),
}
_SHARED_KEYS = ("spending", "bounds", "skip")
_ONE_SIDED: Range = (1e-15, 0.5 - 1e-15, "a number between 0 and 0.5 (it is one-sided)")
_Z: Range = (-math.inf, math.inf, "a z value (inf for no bound)")
_POSITIVE_Z: Range = (1e-3, 100.0, "a positive z value")


def parse_efficacy(plan: Section, looks: Looks) -> Rule | None:
    if "efficacy" not in plan:
        return None
    table = plan.section("efficacy", ("alpha", "alpha_two_sided", *_SHARED_KEYS, "cap", "rule"))
    two_sided = table.one_of("alpha", "alpha_two_sided") == "alpha_two_sided"
    if two_sided:
        error = table.number("alpha_two_sided", PROBABILITY) / 2
    else:
        entered = isinstance(table.table.get("bounds"), list)
        error = table.number("alpha", _ONE_SIDED, 0.025 if entered else None)
    rule = _null_rule(table, error, looks, sides=2 if two_sided else 1)
    if rule.values and min(rule.values) <= 0:
        table.fail("bounds", "must be positive: positive z favours treatment")
    if two_sided and rule.rule == "xmt":
        table.fail("rule", '"xmt" is one-sided; use alpha with a [safety] table')
    return replace(rule, two_sided=two_sided)


def parse_safety(plan: Section, looks: Looks, efficacy: Rule | None) -> Rule | None:
    if "safety" not in plan:
        return None
    table = plan.section("safety", ("alpha", *_SHARED_KEYS, "cap", "rule"))
    if efficacy and efficacy.two_sided:
        plan.fail("safety", "cannot go with alpha_two_sided, which has its own lower bound")
    default = 0.025 if isinstance(table.table.get("bounds"), list) else None
    if "spending" in table and table.named("spending", SPENDING)[0] == "jennison_turnbull":
        default = 0.20
    rule = _null_rule(table, table.number("alpha", _ONE_SIDED, default), looks, sides=1)
    if rule.values:
        if not (max(rule.values) < 0 or min(rule.values) > 0):
            table.fail("bounds", "must all be negative z values (or all their magnitudes)")
        rule = replace(rule, values=tuple(abs(value) for value in rule.values))
    return rule


def parse_futility(
    plan: Section, looks: Looks, efficacy: Rule | None, statistic: Statistic
) -> Rule | None:
    if "futility" not in plan:
        return None
    table = plan.section("futility", ("beta", *_SHARED_KEYS, "binding", "drift", "shape", "effect"))
    if efficacy is None or efficacy.error is None:
        plan.fail("futility", 'needs [efficacy] too; for futility only, give it skip = "interim"')
    if efficacy.two_sided:
        plan.fail("futility", "needs a one-sided test; use efficacy.alpha, and [safety] for harm")
    beta = table.optional("beta", PROBABILITY)
    if beta is not None and beta >= 1 - efficacy.error:
        table.fail("beta", "must be below 1 - alpha; it is the type II error, such as 0.1")
    if table.one_of("spending", "bounds") != "bounds":
        beta = table.number("beta", PROBABILITY)
        rule = Rule("spending", beta, _spending(table, beta, looks))
    elif isinstance(table["bounds"], list):
        rule = Rule("values", beta, values=table.numbers("bounds", _Z, MAX_LOOKS))
        if looks.planned and len(looks.planned) - len(rule.values or ()) not in (0, 1):
            table.fail(
                "bounds", f"needs a value for each of {len(looks.planned) - 1} interim looks"
            )
    else:
        _, options = table.named("bounds", {"curtailment": CLASSICAL["curtailment"]})
        rule = replace(_curtailment(options, efficacy.error), error=beta)
    by_design = rule.kind == "curtailment" or "effect" in table
    drift = table.choice("drift", ("solved", "design"), "design" if by_design else "solved")
    if by_design and drift == "solved":
        table.fail("drift", 'must be "design" with curtailment or an effect')
    binding = table.flag("binding", False)
    if binding and efficacy.rule == "xmt":
        table.fail("binding", 'cannot go with efficacy.rule = "xmt"')
    return replace(
        _with_skips(rule, table, looks),
        binding=binding,
        drift=drift,
        shape=table.choice("shape", ("weight", "constant"), "weight"),
        effect=table.optional("effect", POSITIVE if statistic.name == "logrank" else ANY),
    )


def _null_rule(table: Section, error: float, looks: Looks, sides: int) -> Rule:
    """A bound that spends its error under the null."""
    if table.one_of("spending", "bounds") != "bounds":
        rule = Rule(
            "spending",
            error,
            _spending(table, error * sides, looks),
            cap=table.optional("cap", _POSITIVE_Z),
            rule=table.choice("rule", ("exact", "xmt"), "exact"),
        )
        return _with_skips(rule, table, looks)
    for key in ("cap", "rule"):
        if key in table:
            table.fail(key, "applies to spending only; remove it")
    if not isinstance(table["bounds"], list):
        return _with_skips(_classical(table, error), table, looks)
    values = table.numbers("bounds", _Z, MAX_LOOKS)
    if looks.planned and len(values) != len(looks.planned):
        table.fail("bounds", f"has {len(values)} values for {len(looks.planned)} planned looks")
    return _with_skips(Rule("values", error, values=values), table, looks)


def _classical(table: Section, error: float) -> Rule:
    name, options = table.named("bounds", CLASSICAL)
    if name == "curtailment":
        return _curtailment(options, error)
    if name == "haybittle_peto":
        if isinstance(options.table.get("z"), list):
            return Rule(name, error, values=options.numbers("z", _POSITIVE_Z, MAX_LOOKS))
        return Rule(name, error, values=(options.number("z", _POSITIVE_Z, 3.0),))
    fixed = {"obrien_fleming_classical": 0.0, "pocock_classical": 0.5}.get(name)
    delta = options.number("delta", (-0.5, 1.0, "a number from -0.5 to 1"), fixed)
    return Rule("wang_tsiatis", error, delta=delta)


def _curtailment(options: Section, alpha: float) -> Rule:
    return Rule(
        "curtailment",
        alpha,
        threshold=options.number("threshold", (0.5, 1 - 1e-15, "from 0.5 to below 1"), 0.9),
        final_z=options.number("final_z", _POSITIVE_Z, max(-NormalDist().inv_cdf(alpha), 1e-3)),
    )


def _spending(table: Section, total: float, looks: Looks) -> Spending:
    if "spending" not in table:
        return Spending("obrien_fleming")
    name, options = table.named("spending", SPENDING)
    if name == "power":
        return Spending(name, options.number("rho", (1e-3, 100.0, "positive, at most 100")))
    if name == "hwang_shih_decani":
        return Spending(name, options.number("gamma", (-100.0, 100.0, "from -100 to 100")))
    if name == "jennison_turnbull":
        first = options.number("first", PROBABILITY, 0.025)
        if first >= total or "alpha_two_sided" in table:
            options.fail("first", f"({first:g}) must be below a one-sided total ({total:g})")
        return Spending(name, first)
    if name == "obrien_fleming_xmt" and "beta" in table and total >= 0.5:
        table.fail("beta", "must be below 0.5 for obrien_fleming_xmt")
    return _custom(options, total, looks) if name == "custom" else Spending(name)


def _custom(options: Section, total: float, looks: Looks) -> Spending:
    cumulative = options.numbers("cumulative", NOT_NEGATIVE)
    if any(after < before for before, after in pairwise(cumulative)):
        options.fail("cumulative", "must not fall: it is the error spent up to each look")
    if not any(math.isclose(cumulative[-1], end, rel_tol=1e-9) for end in (total, 1.0)):
        options.fail("cumulative", f"must end at the whole error ({total:g}), or at 1 for shares")
    at = options.increasing("at", POSITIVE) if "at" in options else None
    if at and (len(at) != len(cumulative) or at[-1] != 1):
        options.fail("at", "needs one spending time for each cumulative value, ending at 1")
    if not at and looks.planned and len(cumulative) != len(looks.planned):
        options.fail("cumulative", f"needs a value for each of {len(looks.planned)} planned looks")
    return Spending("custom", shares=tuple(value / cumulative[-1] for value in cumulative), at=at)


def _with_skips(rule: Rule, table: Section, looks: Looks) -> Rule:
    skip = table.table.get("skip", [])
    if skip == []:
        return rule
    if skip == "interim":
        return replace(rule, skip_interim=True)
    if not isinstance(skip, list) or not all(type(look) is int and look >= 1 for look in skip):
        table.fail("skip", f'must list look numbers from 1, or be "interim", not {skip!r}')
    if looks.planned and max(skip) >= len(looks.planned):
        table.fail("skip", f"names look {max(skip)}, but the last look cannot be skipped")
    return replace(rule, skip=tuple(sorted(set(skip))))
