"""A survival design with its sample size, beside gsSurv and rpact."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from harness.contest import US, Contest, Faster, RScript, Same, Side, Work

import gsbridge as gb
from jobs.bounds import BETA, r_rules, rules

_TRIAL = {"median": 12, "ratio": 0.7, "dropout": 0.01, "accrual": 24, "end": 36}
_SCHOENFELD = "gsbridge by Schoenfeld"
# gsSurv's default search stops at four digits. It is timed so, and checked once converged.
_CONVERGED, _TIGHT = "gsSurv, converged", {"tol": 1e-7}
_QUANTITIES = ("events", "subjects", "times")


def contests(quick: bool) -> Iterator[Contest]:
    for looks, futility in [(3, False), (3, True), (5, False), (5, True)][: 1 if quick else None]:
        arguments = {**r_rules(looks, futility), **_TRIAL}
        yield Contest(
            f"Survival design, {looks} looks{', futility' * futility}",
            sides=[
                Side(US, partial(_ours, looks, futility, "lachin_foulkes")),
                Side(_SCHOENFELD, partial(_ours, looks, futility, "schoenfeld"), timed=False),
                Side("gsSurv", RScript("gssurv.R", arguments)),
                Side(_CONVERGED, RScript("gssurv.R", arguments | _TIGHT), timed=False),
                Side("rpact", RScript("rpact_design.R", arguments)),
            ],
            # Each peer has its own event formula. gsSurv's grid is right to a millionth.
            checks=[
                Same(ours, peer, quantity, 1e-3)
                for ours, peer in ((US, _CONVERGED), (_SCHOENFELD, "rpact"))
                for quantity in _QUANTITIES
            ],
            targets=[Faster(US, ["gsSurv", "rpact"], 5)],
        )


def _ours(looks: int, futility: bool, method: str, _: Path) -> Work:
    scenario = {
        "method": method,
        "power": 1 - BETA,
        "control_median": _TRIAL["median"],
        "hazard_ratio": _TRIAL["ratio"],
        "dropout_hazard": _TRIAL["dropout"],
        "accrual": {"duration": _TRIAL["accrual"]},
        "study_duration": _TRIAL["end"],
    }
    fractions = [look / looks for look in range(1, looks + 1)]
    tables = {
        **rules(futility),
        "looks": {"fractions": fractions},
        "scenarios": {"design": scenario},
    }

    def answer(design: gb.results.Design) -> dict[str, Any]:
        table = design.table
        return {"events": table["events"], "subjects": design.subjects, "times": table["time"]}

    return Work(lambda: gb.design(gb.Plan(**tables)), answer)
