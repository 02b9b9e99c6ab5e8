"""`boundaries`: the bounds alone, and conclusions from z values computed elsewhere."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gsbridge._api.arguments import PlanLike, as_flag, as_numbers, as_plan, require_efficacy
from gsbridge._api.notes import about_decisions, about_rules
from gsbridge._audit import audit_record, input_files
from gsbridge._engines import run
from gsbridge._limits import MAX_CORRELATED_LOOKS, MAX_LOOKS
from gsbridge._plan.plan import Plan
from gsbridge._results.analysis import Boundaries
from gsbridge._types import Floats
from gsbridge.errors import DataError, PlanError

_LARGEST_Z = 1000


def boundaries(
    plan: PlanLike,
    information: ArrayLike,
    *,
    z: ArrayLike | None = None,
    drift: ArrayLike | None = None,
    power: float | None = None,
    correlation: ArrayLike | None = None,
    spending_time: ArrayLike | None = None,
    moment: ArrayLike | None = None,
    final: bool | None = None,
    engine: str | None = None,
) -> Boundaries:
    """Compute the plan's bounds at the information given.

    Parameters
    ----------
    plan : Plan or path
        Needs ``[efficacy]``.
    information : list of float
        At each look. Effects are on the scale of the plan's statistic, by default the log-rank,
        whose information is events / 4 under equal allocation.
    z : list of float, optional
        The statistics at the first looks; positive z favours treatment. They add the decision,
        inference and outlook.
    drift : float or list of float, optional
        The mean of z at full information, or at each of several looks. It adds the exit
        probabilities.
    power : float, optional
        Solve for the drift that gives this power.
    correlation : matrix, optional
        Between looks, where increments are not independent.
    spending_time : list of float, optional
        Where the spending curves are read, from 0 to 1.
    moment : list of float, optional
        A weighted log-rank's M at each look.
    final : bool, optional
        Whether the last look given is final. By default it is, unless the plan gives
        ``max_information`` or `spending_time` is given; a spending time of 1 is always final.
    engine : {"native", "r", "fallback"}, optional

    Returns
    -------
    Boundaries

    References
    ----------
    Lan and DeMets (1983), Biometrika 70, 659-663.

    Examples
    --------
    >>> import gsbridge as gb
    >>> plan = gb.Plan(efficacy={"alpha": 0.025, "spending": "obrien_fleming"})
    >>> gb.boundaries(plan, [25, 50, 75]).efficacy.round(4).tolist()
    [3.7103, 2.5114, 1.993]
    """
    plan = as_plan(plan)
    require_efficacy(plan, "boundaries")
    information = as_numbers("information", information, positive=True)
    count, most = len(information), MAX_LOOKS if correlation is None else MAX_CORRELATED_LOOKS
    if count > most:
        raise DataError(f"information has {count} looks; the limit is {most}")
    notes: list[str] = []
    inputs: dict[str, Any] = {
        "information": information,
        "spending_time": _spending_time(plan, spending_time, count, notes),
        "final": None if final is None else as_flag("final", final),
        "correlation": None if correlation is None else _correlation(correlation, count),
        "z": None if z is None else _z(z, count),
        "drift": None if drift is None else _drift(drift, count),
        "power": None if power is None else _power(plan, power, drift),
        "moment": None if moment is None else _per_look("moment", moment, count, positive=True),
    }
    _check_plan(plan, inputs, notes)
    answer = run("boundaries", engine, plan=plan, **inputs)
    arguments = {
        name: value.tolist() if isinstance(value, np.ndarray) else value
        for name, value in inputs.items()
        if value is not None
    }
    notes += about_rules(plan, answer.fields)
    if z is not None:
        notes += about_decisions(plan, answer.fields)
    audit = audit_record("boundaries", answer, plan, arguments)
    return Boundaries(answer.fields, plan, (*notes, *answer.notes), audit, input_files(plan.path))


def _per_look(name: str, values: ArrayLike, count: int, *, positive: bool = False) -> Floats:
    numbers = as_numbers(name, values, positive=positive)
    if len(numbers) != count:
        raise DataError(f"{name} has {len(numbers)} values for {count} looks; give one for each")
    return numbers


def _z(values: ArrayLike, count: int) -> Floats:
    z = as_numbers("z", values)
    if len(z) > count:
        raise DataError(f"z has {len(z)} values for {count} looks; give the information of each")
    return _on_z_scale("z", z)


def _drift(values: ArrayLike, count: int) -> Floats | float:
    drift = _on_z_scale("drift", as_numbers("drift", values))
    return float(drift[0]) if len(drift) == 1 else _per_look("drift", drift, count)


def _on_z_scale(name: str, values: Floats) -> Floats:
    if np.abs(values).max() > _LARGEST_Z:
        raise DataError(f"{name} is beyond {_LARGEST_Z}; it must be on the standard normal scale")
    return values


def _power(plan: Plan, power: float, drift: object) -> float:
    assert plan.efficacy is not None and plan.efficacy.error is not None
    if drift is not None:
        raise PlanError("give drift or power, not both: each determines the other")
    values = as_numbers("power", power, error=PlanError)
    if len(values) > 1 or not plan.efficacy.error < values[0] < 1:
        raise PlanError(f"power must be between alpha ({plan.efficacy.error:g}) and 1, not {power}")
    return float(values[0])


def _spending_time(
    plan: Plan, values: ArrayLike | None, count: int, notes: list[str]
) -> Floats | None:
    if values is not None:
        time = _per_look("spending_time", values, count, positive=True)
        if time.max() > 1 + 1e-9 or (np.diff(time) < 0).any():
            raise DataError("spending_time must not fall, and must not exceed 1")
        return time
    looks = plan.looks
    if looks.spend_by == "information" or (
        looks.spend_by == "events" and plan.statistic.information == "events"
    ):
        return None
    planned = looks.times if looks.spend_by == "calendar" else looks.events
    if not planned or len(planned) < count:
        raise PlanError(f'the plan has spend_by = "{looks.spend_by}"; pass spending_time=')
    notes.append(
        f"The plan spends by {looks.spend_by}, so the looks are taken to fall as planned; "
        "if they did not, pass spending_time."
    )
    return np.array([value / planned[-1] for value in planned[:count]])


def _correlation(values: ArrayLike, count: int) -> Floats:
    try:
        matrix = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError("correlation must be a square matrix of numbers") from None
    if matrix.shape != (count, count) or not np.isfinite(matrix).all():
        raise DataError(f"correlation must be a finite {count} by {count} matrix, a row per look")
    if np.abs(matrix - matrix.T).max() > 1e-8 or np.abs(np.diag(matrix) - 1).max() > 1e-8:
        raise DataError("correlation must be symmetric, with 1 on its diagonal")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -1e-8:
        raise DataError(
            f"correlation is not positive semi-definite (least eigenvalue {least:.3g}); "
            "estimate all of it from one data set"
        )
    return matrix


def _check_plan(plan: Plan, inputs: dict[str, Any], notes: list[str]) -> None:
    count, looks = len(inputs["information"]), plan.looks
    if inputs["moment"] is not None and plan.statistic.weight is None:
        raise PlanError("moment applies to a weighted log-rank; give the plan's statistic a weight")
    if not plan.statistic.independent_increments and inputs["correlation"] is None and count > 1:
        raise PlanError(
            f"the looks of {plan.statistic.name} do not have independent increments; pass "
            "correlation=, as estimate() gives it"
        )
    whole = looks.max_information is None and inputs["final"] is None
    if not whole or inputs["spending_time"] is not None:
        return
    if count < len(looks.planned) or (inputs["z"] is not None and len(inputs["z"]) == count):
        notes.append(
            "The last look given is taken as final and spends all the error left. If the trial "
            "goes on, pass final=False or give looks.max_information."
        )
    for name, rule in (("efficacy", plan.efficacy), ("safety", plan.safety)):
        listed = rule.values if rule and rule.kind == "values" else None
        if rule and rule.spending and not rule.spending.at:
            listed = rule.spending.shares
        if listed and not looks.planned and len(listed) != count:
            raise PlanError(f"[{name}] lists {len(listed)} looks, but information has {count}")
