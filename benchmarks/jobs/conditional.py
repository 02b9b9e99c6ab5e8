"""The rest of a running trial, simulated: Example 1 of NCSS chapter 721."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness.contest import ROOT, US, Contest, Same, Side, Under, Work

import gsbridge as gb

_CHAPTER = "the chapter"
_PRINTED = {"efficacy": [0.9925, 0.007]}  # at looks 4 and 5, under the design's hazards


def contests(quick: bool) -> Iterator[Contest]:
    trials = 10_000 if quick else 100_000
    yield Contest(
        f"NCSS Example 1, {trials:,} conditional simulations",
        sides=[Side(US, partial(_ours, trials)), Side(_CHAPTER, _printed, timed=False)],
        # Four Monte Carlo errors of the chapter's 2,000 trials.
        checks=[Same(US, _CHAPTER, "efficacy", 0.008)],
        targets=[Under(US, seconds=5, megabytes=500)],
        rounds=3,
    )


def _ours(trials: int, _: Path) -> Work:
    plan, data = ROOT / "examples/ncss-example-1.toml", ROOT / "validation/data/ni_stage3.csv"

    def run(count: int) -> gb.results.Simulation:
        return gb.simulate(plan, data=data, cutoffs=[1, 2, 3], trials=count, seed=1, progress=False)

    return Work(
        lambda: run(trials),
        lambda result: {"efficacy": result.table["efficacy_futility_ignored"]},
        warm_up=lambda: run(20),
    )


def _printed(_: Path) -> Work:
    return Work(lambda: _PRINTED, dict)
