"""The bounds of a trial whose size is known, and its chances of crossing them."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.special import ndtri

from gsbridge._native.bounds import Bounds, Exits, exit_probabilities, solve_bounds
from gsbridge._native.looks import Sequence, planned_sequence
from gsbridge._native.outline import Sized
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats
from gsbridge.errors import PlanError

_MOST_ROUNDS = 200
_LARGEST_QUANTILE = 5.0  # beyond it a power is as good as 1, and its quantile is ill-conditioned


@dataclass(frozen=True, eq=False)
class Assessed:
    """`sequence` and what follows it may have fewer looks than `sized`."""

    sized: Sized
    sequence: Sequence
    bounds: Bounds
    mean: Floats
    exits: Exits


def null_quantile(plan: Plan) -> float:
    """The critical value of a trial with one look."""
    if plan.efficacy is None or plan.efficacy.error is None:
        raise PlanError("a design needs an [efficacy] table with alpha; add one")
    return float(-ndtri(plan.efficacy.error))


def power_quantile(sequence: Sequence, exits: Exits) -> float:
    """The normal quantile of the power that is reported."""
    # Chances for correlated looks add up to 1 only to about 1e-5, so the complement cannot serve.
    if sequence.correlation is not None and 0 < exits.power < 0.999:
        return float(ndtri(exits.power))
    return exits.power_probit


def sequence_of(plan: Plan, sized: Sized) -> Sequence:
    return planned_sequence(
        plan,
        sized.information,
        time=sized.time,
        events=sized.events,
        moment=sized.moment,
        correlation=sized.correlation,
        effect=sized.effect,
    )


def bounds_ignore_size(plan: Plan) -> bool:
    """Whether the bounds stay as they are when all information is scaled alike."""
    by_design = plan.futility is not None and plan.futility.drift == "design"
    return not (by_design or plan.looks.max_information)


def means(plan: Plan, sized: Sized, z_beta: float) -> Floats:
    """The means of z; only those of Lachin and Foulkes depend on the power's quantile."""
    if sized.null_spread is None or not sized.mean.any():
        return sized.mean
    z_alpha = null_quantile(plan)
    allowed = z_alpha * sized.null_spread + z_beta
    if allowed * (z_alpha + z_beta) <= 0:
        raise _undefined()
    return sized.mean * ((z_alpha + z_beta) / allowed)


def _undefined() -> PlanError:
    return PlanError(
        'method = "lachin_foulkes" is undefined where the power is this close to alpha; use '
        '"schoenfeld" or "direct"'
    )


def assess(
    plan: Plan, sized: Sized, bounds: Bounds | None = None, z_beta: float | None = None
) -> Assessed:
    """`bounds` are given if they are already known, and `z_beta` if the power is."""
    z_alpha, sequence = null_quantile(plan), sequence_of(plan, sized)
    bounds = bounds or solve_bounds(plan, sequence)
    settled = z_beta is not None or sized.null_spread is None
    if z_beta is None:  # exact for one look
        z_beta = float(sized.mean[-1]) - z_alpha * (sized.null_spread or 1.0)
    for _ in range(_MOST_ROUNDS):
        mean = means(plan, sized, z_beta)[: len(sequence)]
        exits = exit_probabilities(sequence, bounds, mean)
        if settled:
            return Assessed(sized, sequence, bounds, mean, exits)
        z_beta = min(max(exits.power_probit, -_LARGEST_QUANTILE), _LARGEST_QUANTILE)
        if abs(means(plan, sized, z_beta)[len(mean) - 1] - mean[-1]) <= 1e-10:
            return Assessed(sized, sequence, bounds, mean, exits)
    raise _undefined()
