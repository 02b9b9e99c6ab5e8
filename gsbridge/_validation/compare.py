"""`compare`: two results of one analysis, quantity by quantity."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime

from gsbridge._results.analysis import Boundaries, Design, Estimates, Monitoring
from gsbridge._results.base import Result
from gsbridge._results.checks import Agreement
from gsbridge._results.simulation import Simulation
from gsbridge._validation.fieldwise import compare_fields
from gsbridge._validation.monte_carlo import compare_simulations
from gsbridge._validation.rows import DISAGREE, NEAR_BOUND, R_INACCURATE, Row, as_table
from gsbridge._validation.second_opinion import ask_ldbounds, opinion_notes, opinion_rows
from gsbridge.errors import EngineError, PlanError

_COMPARABLE = (Estimates, Boundaries, Design, Monitoring, Simulation)


def compare(first: Result, second: Result) -> Agreement:
    """Check that two results agree, as a rule one from each engine.

    Every value is compared, within a tolerance that comes with its reason. Decisions must match
    exactly, and a value that only one side has is a disagreement. Simulations must agree within
    their Monte Carlo error. If R computed one result and has the ldbounds package, that gives a
    second opinion.

    Parameters
    ----------
    first, second
        Results of the same function.

    Returns
    -------
    Agreement

    Examples
    --------
    >>> import gsbridge as gb
    >>> plan = gb.Plan(efficacy={"alpha": 0.025})
    >>> gb.compare(gb.boundaries(plan, [1, 2]), gb.boundaries(plan, [1, 3])).passed
    False
    """
    if type(first) is not type(second) or not isinstance(first, _COMPARABLE):
        raise PlanError(
            "compare needs two results of the same function, not "
            f"{type(first).__name__} and {type(second).__name__}"
        )
    rows, notes = engine_rows(first, second), _caveats(first, second)
    native = _native_side(first, second)
    if native is not None:
        opinions, remarks = _ldbounds(native, (first, second)[native])
        rows, notes = rows + opinions, notes + remarks
    passed = all(row.status != DISAGREE for row in rows)
    fields = {"table": as_table(rows), "passed": passed, "verdict": _verdict(rows, first, second)}
    audit = {
        "operation": "compare",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "first": _identity(first),
        "second": _identity(second),
    }
    return Agreement(fields, first.plan, tuple(notes), audit, first._inputs + second._inputs)


def engine_rows(first: Result, second: Result) -> list[Row]:
    """The comparison of the two results alone, each row with the source of R's value."""
    assert first.plan is not None
    if isinstance(first, Simulation):
        rows = compare_simulations(first, second)
    else:
        operation, native = first.audit["operation"], _native_side(first, second)
        fields = (first._fields, second._fields)
        rows = compare_fields(operation, first.plan, *fields, _is_correlated(first), native)
    in_r = next((result for result in (second, first) if result.audit["engine"] == "r"), None)
    sources = in_r.audit.get("sources", {}) if in_r else {}
    default = "own R code" if in_r else "native"
    return [replace(row, source=_source(row.quantity, sources, default)) for row in rows]


def _is_correlated(result: Result) -> bool:
    return "correlation" in result._fields or "correlation" in result.audit["arguments"]


def _native_side(first: Result, second: Result) -> int | None:
    engines = [first.audit["engine"], second.audit["engine"]]
    return engines.index("native") if set(engines) == {"native", "r"} else None


def _source(quantity: str, sources: dict[str, str], default: str) -> str:
    while quantity and quantity not in sources:
        quantity = quantity.rpartition(".")[0]
    return sources.get(quantity, default)


def _ldbounds(side: int, native: Result) -> tuple[list[Row], list[str]]:
    if isinstance(native, Estimates | Simulation) or _is_correlated(native) or native.plan is None:
        return [], []
    try:
        opinion = ask_ldbounds(native.plan, native._fields, native.audit["arguments"])
    except EngineError as failure:
        return [], [f"ldbounds gave no second opinion: {failure}."]
    rows = opinion_rows(native.plan, native._fields, opinion)
    if side == 1:
        rows = [replace(row, first=row.second, second=row.first) for row in rows]
    return rows, opinion_notes(opinion)


def _caveats(first: Result, second: Result) -> list[str]:
    notes = [
        f"The two results were not computed from the same {name}."
        for name in ("plan", "data")
        if first.audit.get(f"{name}_sha256") != second.audit.get(f"{name}_sha256")
    ]
    if first.audit["engine"] == second.audit["engine"]:
        notes.append("One engine computed both results, so this is not an independent check.")
    return notes


def _identity(result: Result) -> dict[str, object]:
    keys = ("operation", "engine", "created", "versions", "arguments", "plan_sha256", "data_sha256")
    return {key: result.audit[key] for key in keys if key in result.audit}


def _verdict(rows: list[Row], first: Result, second: Result) -> str:
    counts = Counter(row.status for row in rows)
    native = _native_side(first, second)
    if counts[DISAGREE]:
        names = list(dict.fromkeys(row.quantity for row in rows if row.status == DISAGREE))
        listed = ", ".join(names[:3]) + (" and others" if len(names) > 3 else "")
        return (
            f"{'The two results' if native is None else 'Python and R'} DISAGREE on "
            f"{counts[DISAGREE]} of {len(rows)} values ({listed}). Do not act on this result until "
            "that is explained."
        )
    verdict = "The two results agree" if native is None else "Live R agrees"
    within = "Monte Carlo error" if isinstance(first, Simulation) else "tolerance"
    if not counts[R_INACCURATE]:
        verdict += f": all {len(rows)} values are within {within}."
    else:
        verdict += (
            f", but for {counts[R_INACCURATE]} of {len(rows)} values where a third calculation "
            "shows R to be inaccurate."
        )
    if counts[NEAR_BOUND]:
        verdict += " A z is closer to its bound than the tolerance."
    return verdict
