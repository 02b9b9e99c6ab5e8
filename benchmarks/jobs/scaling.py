"""Time and memory at a usual size, and at ten and a hundred times it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from harness.contest import Contest, Side, Target, Under, Work

import gsbridge as gb
from jobs import command, windows
from jobs.trials import COLUMNS, SUBJECTS, as_frame, simulation, subject_rows, three_looks

_TRIALS = 1_000
_CUTOFFS = ("2022-06-30", "2023-06-30")
_PLAN = """\
[data]
id = "id"
entry = "entry"
exit = "exit"
event = "event"
strata = ["stage"]
arm = {{ column = "arm", treatment = "New", control = "Standard" }}
[looks]
events = [{events}]
[efficacy]
alpha = 0.025
"""


def contests(quick: bool) -> Iterator[Contest]:
    steps = (1, 10) if quick else (1, 10, 100)
    sizes = [10_000 * step for step in steps]
    yield _series("Log-rank from a DataFrame", _logrank, sizes, "subjects")
    yield _series("Windowed statistic, 5 looks", windows.statistic, sizes, "subjects")
    yield _series(
        "`gsbridge monitor` on a CSV file",
        _monitor,
        sizes,
        "rows",
        targets=[Under(f"{sizes[-1]:,} rows", seconds=10, megabytes=1_000)],
        prepare=partial(_write_files, sizes),
    )
    subjects = [SUBJECTS * step for step in steps]
    yield _series(f"Simulation, {_TRIALS:,} trials", _larger_trials, subjects, "subjects")
    yield _series(
        f"Simulation, {SUBJECTS} subjects", partial(simulation, three_looks()), sizes, "trials"
    )


def _series(
    title: str,
    make: Callable[[int, Path], Work],
    sizes: Sequence[int],
    unit: str,
    targets: Sequence[Target] = (),
    prepare: Callable[[Path], None] | None = None,
) -> Contest:
    sides = [Side(f"{size:,} {unit}", partial(make, size)) for size in sizes]
    return Contest(title, sides, targets=targets, prepare=prepare, rounds=1, scaling=True)


def _logrank(size: int, _: Path) -> Work:
    frame = as_frame(subject_rows(size))
    return Work(lambda: gb.estimate(gb.Plan(data=COLUMNS), frame))


def _larger_trials(subjects: int, folder: Path) -> Work:
    return simulation(three_looks(subjects), _TRIALS, folder)


def _write_files(sizes: Sequence[int], folder: Path) -> None:
    rng = np.random.default_rng(1)
    for size in sizes:
        entry = np.datetime64("2020-01-01") + rng.integers(0, 1000, size)
        columns = {
            "id": [f"S{i:07d}" for i in range(size)],
            "arm": rng.choice(["New", "Standard"], size),
            "entry": entry,
            "exit": entry + rng.integers(0, 1500, size),
            "event": rng.integers(0, 2, size),
            "stage": rng.integers(0, 4, size),
        }
        as_frame(columns).to_csv(folder / f"{size}.csv", index=False)
        (folder / f"{size}.toml").write_text(_PLAN.format(events=size // 2))


def _monitor(size: int, folder: Path) -> Work:
    return Work(partial(command.monitor, folder / f"{size}.toml", folder / f"{size}.csv", _CUTOFFS))
