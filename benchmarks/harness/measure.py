"""Timing a contest's sides in turn, round after round, so that a busy spell slows them all."""

from __future__ import annotations

import math
import tempfile
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from harness.contest import Contest, RScript, Side
from harness.workers import Answer, Missing, PythonWorker, RWorker, run_apart

# Long enough that R's clock, which counts milliseconds, is right to 1%.
_BATCH_SECONDS = 0.1

Worker = PythonWorker | RWorker


@dataclass(frozen=True)
class Measured:
    seconds: float  # of one call: the least over the rounds
    trials: int
    megabytes: float
    answer: Answer

    @property
    def each(self) -> float:
        return self.seconds / self.trials


@dataclass
class Outcome:
    contest: Contest
    sides: dict[str, Measured] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)  # side -> why it did not run


def measure(contest: Contest, most_rounds: int) -> Outcome:
    outcome = Outcome(contest)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        if contest.prepare:
            run_apart(contest.prepare, Path(folder))
        workers = _started(outcome, Path(folder), stack)
        timed = {side.name: workers[side.name] for side in _present(outcome) if side.timed}
        seconds = _interleaved(timed, min(contest.rounds, most_rounds), contest.cores > 1)
        for side in _present(outcome):
            answer, peak = workers[side.name].finish()
            taken = seconds.get(side.name, math.nan)
            outcome.sides[side.name] = Measured(taken, side.trials, peak, answer)
    return outcome


def _present(outcome: Outcome) -> list[Side]:
    return [side for side in outcome.contest.sides if side.name not in outcome.missing]


def _started(outcome: Outcome, folder: Path, stack: ExitStack) -> dict[str, Worker]:
    """The workers start together, and all are warm before any is timed."""
    workers: dict[str, Worker] = {}
    for side in outcome.contest.sides:
        make = side.make
        try:
            worker = (
                RWorker(make, folder) if isinstance(make, RScript) else PythonWorker(make, folder)
            )
            workers[side.name] = stack.enter_context(closing(worker))
        except Missing as reason:
            outcome.missing[side.name] = str(reason)
    for name, worker in workers.items():
        try:
            worker.wait_until_ready()
        except Missing as reason:
            outcome.missing[name] = str(reason)
    return workers


def _interleaved(workers: dict[str, Worker], rounds: int, elapsed: bool) -> dict[str, float]:
    calls = dict.fromkeys(workers, 1)
    samples: dict[str, list[float]] = {name: [] for name in workers}
    for _ in range(rounds):
        for name, worker in workers.items():
            while (seconds := worker.time(calls[name])[elapsed]) < _BATCH_SECONDS:
                calls[name] = math.ceil(calls[name] * 1.3 * _BATCH_SECONDS / max(seconds, 0.002))
            samples[name].append(seconds / calls[name])
    return {name: min(values) for name, values in samples.items()}
