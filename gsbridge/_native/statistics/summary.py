"""What the statistics share in turning sums into a table. Arrays may have any leading axes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._native.scales import to_theta
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats, Table

ARMS = ("treatment", "control")
# Influence values that cancel leave a standard error below this share of tau, not exactly 0.
_NEGLIGIBLE_SE = 1e-13


def ratio(top: NDArray[Any], bottom: NDArray[Any]) -> Floats:
    """The quotient, or NaN where `bottom` is not positive."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def wald(plan: Plan, difference: Floats, variance: Floats) -> Table:
    """The columns of a difference between arms; undefined where its variance is not positive."""
    defined = variance > 0
    variance = np.where(defined, variance, np.nan)
    se = np.sqrt(variance)
    return {
        "estimate": np.where(defined, difference, np.nan),
        "se": se,
        "z": to_theta(plan, difference) / se,
        "information": np.where(defined, 1 / variance, 0.0),
    }


def correlated_wald(plan: Plan, difference: Floats, covariance: Floats) -> tuple[Table, Floats]:
    """The columns, and the correlation between looks; an undefined look is uncorrelated."""
    variance = np.diagonal(covariance, axis1=-2, axis2=-1)
    noise = (_NEGLIGIBLE_SE * (plan.statistic.tau or 0.0)) ** 2
    table = wald(plan, difference, np.where(variance > noise, variance, 0.0))
    se = table["se"]
    correlation = covariance / (se[..., :, None] * se[..., None, :])
    correlation = np.where(np.isnan(correlation), 0.0, np.clip(correlation, -1.0, 1.0))
    looks = np.arange(se.shape[-1])
    correlation[..., looks, looks] = 1.0
    return table, correlation
