"""Bounds and drift for equally spaced looks, beside gsDesign."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness.contest import US, Contest, Faster, RScript, Same, Side, Work

import gsbridge as gb

ALPHA, BETA, GAMMA = 0.025, 0.1, -2.0
_REFERENCE = "a fine grid"


def rules(futility: bool) -> dict[str, Any]:
    spending = {"name": "hwang_shih_decani", "gamma": GAMMA}
    return {
        "efficacy": {"alpha": ALPHA, "spending": "obrien_fleming"},
        "futility": {"beta": BETA, "spending": spending} if futility else None,
    }


def r_rules(looks: int, futility: bool) -> dict[str, float]:
    return {"looks": looks, "futility": futility, "alpha": ALPHA, "beta": BETA, "gamma": GAMMA}


def contests(quick: bool) -> Iterator[Contest]:
    for futility in (False, True):
        for looks in (5,) if quick else (5, 20):
            yield Contest(
                f"Bounds and drift, {looks} looks{', futility' * futility}",
                sides=[
                    Side(US, partial(_ours, looks, futility)),
                    Side("gsDesign", RScript("gsdesign.R", r_rules(looks, futility))),
                    Side(_REFERENCE, partial(_reference, looks, futility), timed=False),
                ],
                checks=[
                    Same(US, _REFERENCE, "bounds", 1e-8),
                    Same(US, _REFERENCE, "drift", 1e-8),
                    # gsDesign's default grid. It cannot resolve a remote bound, so p stands for z.
                    Same(US, "gsDesign", "p_at_bounds", 1e-4),
                    Same(US, "gsDesign", "drift", 1e-4),
                ],
                targets=[Faster(US, ["gsDesign"], 6 if futility else 10)],
            )


def _ours(looks: int, futility: bool, _: Path) -> Work:
    tables, information = rules(futility), list(range(1, looks + 1))
    # With futility, the drift is solved along with the bounds.
    power = None if futility else 1 - BETA

    def answer(result: gb.results.Boundaries) -> dict[str, Any]:
        from scipy.special import ndtr

        bounds = np.append(result.efficacy, result.futility[:-1] if futility else [])
        return {"bounds": bounds, "p_at_bounds": ndtr(-bounds), "drift": result.drift}

    return Work(lambda: gb.boundaries(gb.Plan(**tables), information, power=power), answer)


def _reference(looks: int, futility: bool, _: Path) -> Work:
    from peers.plain_bounds import bounds_and_drift

    return Work(lambda: bounds_and_drift(looks, ALPHA, BETA, GAMMA if futility else None), dict)
