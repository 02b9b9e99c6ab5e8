"""The subject rows and the simulated trial that several jobs share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from harness.contest import Work

import gsbridge as gb

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = {"time": "time", "event": "event", "arm": {"column": "arm", "treatment": 1, "control": 0}}
SUBJECTS, ACCRUAL, HAZARD, RATIO = 500, 2.0, 0.5, 0.75
# About when 20%, 40% and 60% of the subjects have had an event.
TIMES = [1.45, 2.2, 3.15]


def subject_rows(size: int, *, whole_days: bool = False) -> dict[str, Any]:
    """Entry over two years, and up to five of follow-up; about two in three have an event."""
    rng = np.random.default_rng(1)
    arm = rng.integers(0, 2, size)
    onset = rng.exponential(2.0, size) / np.where(arm, 0.99, 1.0)
    loss = rng.uniform(0.0, 5.0, size)
    time = np.minimum(onset, loss)
    return {
        "time": np.ceil(time * 365.25) if whole_days else time,
        "event": (onset < loss).astype(np.int64),
        "arm": arm,
        "entry": rng.uniform(0.0, 2.0, size),
    }


def as_frame(rows: dict[str, Any]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows)


def three_looks(subjects: int = SUBJECTS, **tables: Any) -> dict[str, Any]:
    """A plan's tables: a log-rank trial with looks at 20%, 40% and 60% of the subjects' events."""
    scenario = {
        "accrual": {"duration": ACCRUAL, "subjects": subjects},
        "control_hazard": HAZARD,
        "hazard_ratio": RATIO,
    }
    return {
        "looks": {"events": [subjects // 5 * look for look in (1, 2, 3)]},
        "efficacy": {"alpha": 0.025, "spending": "obrien_fleming"},
        "scenarios": {"design": scenario},
        **tables,
    }


def simulation(tables: dict[str, Any], trials: int, _: Path, **options: Any) -> Work:
    def run(count: int) -> gb.results.Simulation:
        return gb.simulate(gb.Plan(**tables), trials=count, seed=1, progress=False, **options)

    return Work(
        lambda: run(trials),
        lambda result: {"efficacy": result.table["efficacy"], "power": result.power},
        warm_up=lambda: run(min(trials, 20)),
    )
