"""Running the trials range by range. The ranges never depend on who runs them."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from gsbridge._api.simulation.tally import Tally, merged, shaped, tallied, trial_rows
from gsbridge._audit import audit_record
from gsbridge._engines import Answer, run
from gsbridge._parallel import map_in_order
from gsbridge._types import Fields, Ints, Table
from gsbridge._version import __version__
from gsbridge.errors import EngineError, GsbridgeWarning

# A range repays its fixed costs, yet is short enough to share out and to show progress by.
_LEAST_RANGES = 16
_TRIALS = {"native": (250, 4_000), "r": (25, 200)}
_MOST_SUBJECTS = 5_000_000


@dataclass(frozen=True, eq=False)
class Job:
    engine: str
    inputs: Fields  # the engine's, but for `first` and `count`
    looks: Ints  # the numbers of the looks simulated
    keep_trials: bool


@dataclass(eq=False)
class Outcome:
    answer: Answer  # without its fields
    tally: Tally = field(default_factory=dict)
    rows: list[list[Table]] = field(default_factory=list)  # by range, then by statistic


def run_trials(job: Job, trials: int, jobs: int, scheduler: Any, progress: bool | None) -> Outcome:
    outcome = _run_ranges(job, trials, jobs, scheduler, progress)
    reason = outcome.answer.fallback_reason
    if reason is None:
        return outcome
    # The engines draw different trials, so R starts again from the first.
    warnings.warn(f"{reason}; R is used instead", GsbridgeWarning, stacklevel=3)
    outcome = _run_ranges(replace(job, engine="r"), trials, jobs, scheduler, progress)
    notes = (f"R computed this result, because {reason}.", *outcome.answer.notes)
    outcome.answer = replace(outcome.answer, notes=notes, fallback_reason=reason)
    return outcome


def _run_ranges(job: Job, trials: int, jobs: int, scheduler: Any, progress: bool | None) -> Outcome:
    size = _range_size(job, trials)
    numbers = range(1, trials + 1)
    ranges = (numbers[start : start + size] for start in range(0, trials, size))
    if jobs != -1:
        jobs = min(jobs, math.ceil(trials / size))
    parts = map_in_order(partial(_run_range, job), ranges, jobs=jobs, scheduler=scheduler)
    total = None
    with closing(parts), _progress_bar(trials, progress) as advance:
        for index, part in enumerate(parts):
            if part.answer.fallback_reason:
                return part
            if (version := part.answer.versions["gsbridge"]) != __version__:
                raise EngineError(
                    f"a worker has gsbridge {version}, not {__version__}; install the same version"
                )
            total = total or Outcome(part.answer)
            notes = tuple(dict.fromkeys((*total.answer.notes, *part.answer.notes)))
            total.answer = replace(total.answer, notes=notes)
            total.tally = merged(total.tally, part.tally)
            total.rows += part.rows
            advance(min(size, trials - index * size))
    assert total is not None
    return total


def _range_size(job: Job, trials: int) -> int:
    least, most = _TRIALS["r" if job.engine == "r" else "native"]
    size = min(max(math.ceil(trials / _LEAST_RANGES), least), most)
    return max(min(size, int(_MOST_SUBJECTS / job.inputs["scenario"].accrual.subjects)), 1)


def _run_range(job: Job, numbers: range) -> Outcome:
    plans = job.inputs["plans"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GsbridgeWarning)  # a fallback is announced once, later
        answer = run("simulate", job.engine, **job.inputs, first=numbers[0], count=len(numbers))
    try:
        course, analyses = shaped(answer.fields, len(numbers), len(job.looks))
        updated = job.inputs["bounds"] == "updated"
        must_grow = [updated and plan.statistic.independent_increments for plan in plans]
        tally = tallied(course, analyses, must_grow)
    except (KeyError, IndexError, TypeError, ValueError) as fault:
        raise EngineError(
            f"the {answer.engine} engine's answer to simulate is malformed: {fault!r}"
        ) from None
    rows = []
    if job.keep_trials:
        rows.append([trial_rows(course, each, numbers[0], job.looks) for each in analyses])
    # The libraries that did the work are the worker's.
    versions = audit_record("simulate", answer, plans[0], {})["versions"]
    return Outcome(replace(answer, fields={}, versions=versions), tally, rows)


@contextmanager
def _progress_bar(trials: int, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    if not (sys.stderr is not None and sys.stderr.isatty() if wanted is None else wanted):
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(total=trials, unit=" trials", leave=False, delay=0 if wanted else 1) as bar:
        yield bar.update
