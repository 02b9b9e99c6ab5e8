"""What the two restricted means share: the area under a curve, and each record's influence."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gsbridge._native.risksets import event_runs
from gsbridge._native.snapshot import Snapshot
from gsbridge._native.statistics.summary import ARMS, correlated_wald
from gsbridge._plan.plan import Plan
from gsbridge._types import Bools, Fields, Floats, Ints

# One arm at one look: its mean, its subjects' rows in the data, and their influence values.
ArmFit = tuple[float, Ints, Floats]


def horizon(plan: Plan) -> float:
    assert plan.statistic.tau is not None
    return plan.statistic.tau


def restricted_mean(
    times: Floats, opens: Bools, event: Bools, tau: float, *, complete: int, product_limit: bool
) -> tuple[float, Floats, float]:
    """The area up to tau, each record's influence on it, and the influence of a complete record.

    `times` are sorted and below tau, and `opens` marks each run of ties. Another `complete`
    records reach tau. The curve is Kaplan and Meier's if `product_limit`, else exp(-Nelson-Aalen).
    """
    begins, (events,) = event_runs(opens, event)
    if not len(begins):
        return tau, np.zeros(len(times)), 0.0
    at_risk = complete + len(times) - begins
    hazard = events / at_risk
    survival = np.cumprod(1 - hazard) if product_limit else np.exp(-np.cumsum(hazard))
    area_left = np.cumsum((survival * np.diff(times[begins], append=tau))[::-1])[::-1]
    # Where every subject at risk fails, the area left is 0 already.
    jump = area_left / (np.maximum(at_risk - events, 1) if product_limit else at_risk)
    expected = np.cumsum(jump * hazard)
    spans = np.diff(begins, prepend=0, append=len(times))
    influence = np.repeat(np.append(0.0, -expected), spans)
    influence[event] += np.repeat(jump, events.astype(np.int64))
    return float(times[begins[0]] + area_left[0]), influence, -float(expected[-1])


def compare_arms(
    plan: Plan, snapshots: list[Snapshot], fit: Callable[[Snapshot], list[ArmFit]]
) -> Fields:
    """The difference in means at each look, with the covariance of the influence values."""
    rows = 1 + max(int(snapshot.rows.max(initial=0)) for snapshot in snapshots)
    influence = np.zeros((len(snapshots), rows))
    means, variances = np.empty((2, 2, len(snapshots)))
    for look, snapshot in enumerate(snapshots):
        for arm, (mean, members, values) in enumerate(fit(snapshot)):
            means[arm, look], variances[arm, look] = mean, np.square(values).sum()
            influence[look, members] = values
    # The arms share no subject, so one product adds their covariances.
    covariance = np.einsum("ki,li->kl", influence, influence)
    table, correlation = correlated_wald(plan, means[0] - means[1], covariance)
    arms = {f"rmst_{name}": means[arm] for arm, name in enumerate(ARMS)}
    arms |= {f"rmst_se_{name}": np.sqrt(variances[arm]) for arm, name in enumerate(ARMS)}
    return {"table": table, "arms": arms, "correlation": correlation}
