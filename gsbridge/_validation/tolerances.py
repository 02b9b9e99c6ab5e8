"""How far the two engines may differ in each kind of quantity, and why.

Whatever comes from integrating the normal distribution is allowed one error on the z scale, carried
over to its own scale. So a p-value of 1e-9 is held as tightly as one of 0.02.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

_NORMAL = NormalDist()
# R's grids leave about this much probability unaccounted for.
_PROBABILITY_FLOOR = 1e-9


@dataclass(frozen=True)
class Accuracy:
    """What the less accurate engine achieves for one analysis."""

    z: float
    z_reason: str
    expected: float  # relative
    expected_reason: str
    log_effects: bool
    null_value: float


def accuracy(
    correlated_looks: int, restricted_design: bool, *, log_effects: bool, null_value: float
) -> Accuracy:
    """`correlated_looks` is 0 under independent increments."""
    z, z_reason = (
        1e-5,
        "gsDesign's finest grid (r = 80) is good to about 1e-6 in z; 1e-5 is allowed",
    )
    expected, expected_reason = 1e-5, "Follows from quadrature and from the drift: 1e-5, relative"
    if correlated_looks:
        z = 1e-4 if correlated_looks <= 5 else 5e-4
        z_reason = (
            f"Integration on 2^14 points over {correlated_looks} correlated looks: {z:g} in z"
        )
    if restricted_design:
        z = max(z, 3e-4)
        z_reason = f"The design's covariance is integrated to 1e-4, which makes {z:g} in z"
        expected, expected_reason = 3e-4, "The design's covariance is integrated to 1e-4, relative"
    return Accuracy(z, z_reason, expected, expected_reason, log_effects, null_value)


# A rule takes the accuracy, the value, and the standard error of the effect at that look.
Rule = Callable[[Accuracy, float, float], tuple[float, str]]


def _exact(accuracy: Accuracy, value: float, se: float) -> tuple[float, str]:
    return 0.0, "Counts, labels and decisions must match exactly"


def _statistic(accuracy: Accuracy, value: float, se: float) -> tuple[float, str]:
    return 1e-8 * max(abs(value), 0.1), "Sums in another order, and survreg's iteration: 1e-8"


def _expected(accuracy: Accuracy, value: float, se: float) -> tuple[float, str]:
    return accuracy.expected * abs(value) + 1e-12, accuracy.expected_reason


def _on_z_scale(accuracy: Accuracy, value: float, se: float) -> tuple[float, str]:
    # Far out, an error in the information matters more than the integration.
    return accuracy.z * max(1.0, abs(value) / 5), accuracy.z_reason


def _probability(accuracy: Accuracy, value: float, se: float) -> tuple[float, str]:
    tail = min(value, 1 - value)
    z = _NORMAL.inv_cdf(tail) if tail > 0 else 0.0
    allowed = _NORMAL.pdf(z) * _on_z_scale(accuracy, z, se)[0] if tail > 0 else 0.0
    # Twice, since a two-sided value holds two such tails.
    return 2 * allowed + _PROBABILITY_FLOOR, f"{accuracy.z_reason}, carried over to a probability"


def _chance(accuracy: Accuracy, value: float, se: float) -> tuple[float, str]:
    return accuracy.z, f"{accuracy.z_reason}; as much in a crossing probability"


def _effect(accuracy: Accuracy, value: float, se: float) -> tuple[float, str]:
    reason = f"{accuracy.z_reason}, carried over to the effect"
    if not accuracy.log_effects:
        return _on_z_scale(accuracy, (value - accuracy.null_value) / se, se)[0] * se, reason
    z = math.log(value / accuracy.null_value) / se if value > 0 else 0.0
    # At least the iteration error of the Cox model.
    return value * max(_on_z_scale(accuracy, z, se)[0] * se, 1e-8), reason


TOLERANCES: dict[str, Rule] = {
    "count": _exact,
    "label": _exact,
    "flag": _exact,
    "statistic": _statistic,
    "expected": _expected,
    "fraction": _expected,
    "bound": _on_z_scale,
    "drift": _on_z_scale,
    "spent": _probability,
    "nominal_p": _probability,
    "adjusted_p": _probability,
    "probability": _chance,
    "bound_effect": _effect,
    "adjusted_effect": _effect,
}
