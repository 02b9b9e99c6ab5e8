"""The log-rank test on a million subjects, beside statsmodels, survdiff and one sort."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness.contest import Contest, Faster, RScript, Same, Side, Within, Work

import gsbridge as gb
from jobs.trials import COLUMNS, as_frame, subject_rows

_FRAME, _READ, _KERNEL = "from a DataFrame", "data already read", "the kernel"


def contests(quick: bool) -> Iterator[Contest]:
    size = 100_000 if quick else 1_000_000
    for whole_days in (False, True):
        yield Contest(
            f"Log-rank, {size:,} subjects, {'tied' if whole_days else 'continuous'} times",
            sides=[
                Side(_FRAME, _from_frame),
                Side(_READ, _already_read),
                Side(_KERNEL, _kernel),
                Side("statsmodels", _statsmodels),
                Side("survdiff", RScript("survdiff.R")),
                Side("np.sort", _sort),
            ],
            checks=[
                *(Same(ours, "survdiff", "z", 1e-9) for ours in (_FRAME, _READ, _KERNEL)),
                # statsmodels does not merge times that differ only by rounding.
                Same(_FRAME, "statsmodels", "z", 1e-9 if whole_days else 1e-5),
            ],
            targets=[
                *(Faster(ours, ["statsmodels"], 5) for ours in (_FRAME, _READ)),
                *(Faster(ours, ["survdiff"], 50) for ours in (_FRAME, _READ)),
                Within(_KERNEL, "np.sort", 3),
            ],
            prepare=partial(_write, size, whole_days),
            rounds=4,
        )


def _write(size: int, whole_days: bool, folder: Path) -> None:
    rows = subject_rows(size, whole_days=whole_days)
    np.array([rows["time"], rows["event"], rows["arm"]]).tofile(folder / "trial.bin")


def _rows(folder: Path) -> dict[str, Any]:
    time, event, arm = np.fromfile(folder / "trial.bin").reshape(3, -1)
    return {"time": time.copy(), "event": event.astype(np.int64), "arm": arm.astype(np.int64)}


def _z(result: gb.results.Estimates) -> dict[str, Any]:
    return {"z": result.z}


def _from_frame(folder: Path) -> Work:
    frame = as_frame(_rows(folder))
    return Work(lambda: gb.estimate(gb.Plan(data=COLUMNS), frame), _z)


def _already_read(folder: Path) -> Work:
    data = gb.read_data(as_frame(_rows(folder)), gb.Plan(data=COLUMNS))
    # A copy has not yet worked out the hash for the audit record.
    return Work(lambda: gb.estimate(gb.Plan(data=COLUMNS), replace(data)), _z)


def _kernel(folder: Path) -> Work:
    """From checked arrays to U and V."""
    from gsbridge._data import Cuts
    from gsbridge._native.snapshot import take_snapshots
    from gsbridge._native.statistics.logrank import look_sums

    plan = gb.Plan(data=COLUMNS)
    whole = Cuts(np.array([np.inf]), np.array([False]), np.array([np.nan]))
    (snapshot,) = take_snapshots(plan, gb.read_data(as_frame(_rows(folder)), plan), whole)
    return Work(lambda: look_sums(plan, snapshot), lambda sums: {"z": -sums[0] / np.sqrt(sums[1])})


def _statsmodels(folder: Path) -> Work:
    from statsmodels.duration.survfunc import survdiff

    rows = _rows(folder)
    # It gives no sign; in these rows treatment is the better arm.
    return Work(lambda: survdiff(*rows.values()), lambda test: {"z": np.sqrt(test[0])})


def _sort(folder: Path) -> Work:
    time = _rows(folder)["time"]
    return Work(lambda: np.sort(time))
