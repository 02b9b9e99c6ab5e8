"""`design`: size a trial, or find its power."""

from __future__ import annotations

from gsbridge._api.arguments import PlanLike, as_plan, require_efficacy
from gsbridge._api.notes import about_design, about_rules
from gsbridge._audit import audit_record, input_files
from gsbridge._engines import run
from gsbridge._results.analysis import Design
from gsbridge.errors import PlanError


def design(plan: PlanLike, *, engine: str | None = None) -> Design:
    """Solve for whatever the scenario named "design" leaves open.

    That is the events, the subjects, the accrual length, the study length or the power.

    Parameters
    ----------
    plan : Plan or path
        Needs ``[efficacy]`` and ``[scenarios.design]``.
    engine : {"native", "r", "fallback"}, optional

    Returns
    -------
    Design
        Its `method` and `solved_for` say what was done.

    Examples
    --------
    >>> import gsbridge as gb
    >>> plan = gb.Plan(
    ...     looks={"fractions": [0.5, 0.75, 1]},
    ...     efficacy={"alpha": 0.025, "spending": "obrien_fleming"},
    ...     scenarios={"design": {"hazard_ratio": 0.5, "power": 0.8}},
    ... )
    >>> gb.design(plan).rounded["events"].tolist()
    [34.0, 50.0, 67.0]
    """
    plan = as_plan(plan)
    require_efficacy(plan, "design")
    if "design" not in plan.scenarios:
        raise PlanError("design needs a [scenarios.design] table in the plan; add one")
    if plan.design_scenario is None:
        raise PlanError(
            f"scenarios.design leaves too much open; add {plan.scenarios['design'].lacks}"
        )
    answer = run("design", engine, plan=plan)
    notes = (*answer.notes, *about_design(plan, answer.fields), *about_rules(plan, answer.fields))
    audit = audit_record("design", answer, plan, {})
    return Design(answer.fields, plan, notes, audit, input_files(plan.path))
