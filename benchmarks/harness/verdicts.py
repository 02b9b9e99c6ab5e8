"""Whether the answers match, and whether each target is met."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from harness.contest import Faster, Same, Target, Under, Within
from harness.measure import Outcome

MET, MISSED, NOT_RUN, DIFFERENT = "met", "**not met**", "not run", "**answers differ**"


@dataclass(frozen=True)
class Verdict:
    status: str
    peer: str | None = None
    ratio: float | None = None


def difference(outcome: Outcome, check: Same) -> float | None:
    """The largest one: infinite if the answers cannot be compared, None if a side did not run."""
    if {check.first, check.second} & outcome.missing.keys():
        return None
    first, second = (outcome.sides[s].answer[check.quantity] for s in (check.first, check.second))
    if len(first) != len(second) or not first:
        return math.inf
    largest = float(np.abs(np.subtract(first, second)).max())
    return math.inf if math.isnan(largest) else largest


def answers_match(outcome: Outcome) -> bool:
    checks = outcome.contest.checks
    return all((difference(outcome, check) or 0.0) <= check.tolerance for check in checks)


def judge(outcome: Outcome, target: Target) -> Verdict:
    peers = peers_of(target)
    for name in (target.side, *peers):
        if name in outcome.missing:
            return Verdict(f"{NOT_RUN}: {outcome.missing[name]}")
    ours = outcome.sides[target.side]
    peer, ratio = None, None
    met: bool | None
    if isinstance(target, Under):
        quick = ours.seconds <= (target.seconds or math.inf)
        met = quick and ours.megabytes <= (target.megabytes or math.inf)
    else:
        peer = min(peers, key=lambda name: outcome.sides[name].each)
        speed_up = outcome.sides[peer].each / ours.each
        ratio = speed_up if isinstance(target, Faster) else 1 / speed_up
        met = None
        if target.factor:
            met = ratio >= target.factor if isinstance(target, Faster) else ratio <= target.factor
    status = {True: MET, False: MISSED, None: ""}[met] if answers_match(outcome) else DIFFERENT
    return Verdict(status, peer, ratio)


def peers_of(target: Target) -> list[str]:
    if isinstance(target, Within):
        return [target.floor]
    return list(target.peers) if isinstance(target, Faster) else []
