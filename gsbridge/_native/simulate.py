"""The operation `simulate`: generate trials, cut them at their looks, and apply each plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gsbridge._native.generate import TrialMaker, Trials
from gsbridge._native.learned import learned
from gsbridge._native.rehearsal import Observed, Rehearsal, fixed_verdicts, freezing
from gsbridge._native.schedule import Schedule
from gsbridge._native.screening import screen
from gsbridge._native.snapshot import Snapshot, take_snapshots
from gsbridge._native.statistics.block import estimate_blocks
from gsbridge._plan.plan import Plan
from gsbridge._plan.scenario import Scenario
from gsbridge._types import Bools, Fields, Floats, Table

# Subjects drawn at a time: enough to hide Python's overhead, few enough to stay in cache.
_BLOCK_SUBJECTS = 32_000
_COURSE = ("subjects", "events_treatment", "events_control")
_ESTIMATES = ("z", "information", "estimate", "se")


def simulate(
    plans: Sequence[Plan],
    scenario: Scenario,
    looks: Fields,
    seed: int,
    first: int,
    count: int,
    bounds: str = "updated",
    follow_advice: bool = True,
    end_values: str = "planned",
    running: Fields | None = None,
    export: bool = False,
) -> Fields:
    known = _known(plans[0], running) if running else None
    maker = TrialMaker(scenario, plans[0].allocation, seed, looks["horizon"], known)
    if export:
        return {"rows": _rows(maker.draw(range(first, first + 1)))}
    _keep_freed_memory()
    schedules = [Schedule(freezing(plan)) for plan in plans]
    record = running["table"] if running else None
    observer = _Observer(schedules, looks, record, bounds == "updated", scenario.stratified)
    numbers, step = range(first, first + count), max(_BLOCK_SUBJECTS // len(maker.treated), 1)
    blocks = [observer.observe(maker.draw(numbers[i : i + step])) for i in range(0, count, step)]
    course, *statistics = (_joined(parts) for parts in zip(*blocks, strict=True))
    last = course.pop("last")
    analyses = []
    for schedule, statistic in zip(schedules, statistics, strict=True):
        analysis = {name: statistic[name] for name in _ESTIMATES}
        if bounds == "fixed":
            projected = running["projected"] if running else None
            verdicts, analysis["crossed"] = fixed_verdicts(
                schedule.plan, statistic["z"], last, follow_advice, projected
            )
        else:
            events = course["events_treatment"] + course["events_control"]
            observed = Observed(statistic, course["time"], events, last)
            rehearsal = Rehearsal(schedule, observed, record, follow_advice, end_values == "own")
            verdicts = screen(rehearsal)
        end = (verdicts > 0).argmax(axis=1)
        analyses.append(analysis | {"look": end + 1, "decision": verdicts[np.arange(count), end]})
    return {**course, "analyses": analyses}


def _keep_freed_memory() -> None:
    """Stop glibc from returning each block's arrays to the system, which doubles the run time.

    It keeps up to twice the largest allocation freed so far. This one is never touched.
    """
    np.empty(24 * 2**20, np.uint8)


def _known(plan: Plan, running: Fields) -> Snapshot:
    """The subjects at the latest look. Entering early gives them ADTTE's extra day at every cut."""
    data = running["data"]
    snapshot = take_snapshots(plan, data, running["cuts"])[len(running["table"]["look"]) - 1]
    return replace(snapshot, entry=snapshot.entry - data.extra_time / data.scale)


def _rows(trials: Trials) -> Table:
    stratum = np.zeros(len(trials.treated), int) if trials.stratum is None else trials.stratum[0]
    drawn = {name: getattr(trials, name)[0] for name in ("entry", "time", "event")}
    return {**drawn, "treated": trials.treated, "stratum": stratum}


def _joined(parts: Sequence[Table]) -> Table:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


class _Observer:
    """Reduces subject rows to what each plan sees at each look."""

    def __init__(
        self,
        schedules: list[Schedule],
        looks: Fields,
        record: Table | None,
        updated: bool,
        stratified: bool,
    ) -> None:
        self._schedules, self._looks, self._updated = schedules, looks, updated
        self._plans = [schedule.plan for schedule in schedules]
        self._stratified = stratified or record is not None
        self._now = float(record["time"][-1]) if record else 0.0
        correlated = not self._plans[0].statistic.independent_increments
        # The correlation with a running trial's past looks comes from cutting at them again.
        self._past = record["time"] if record and updated and correlated else np.empty(0)

    def observe(self, trials: Trials) -> list[Table]:
        """The trials' course, and then each plan's statistic."""
        cut, missed = self._cuts(trials)
        if not self._stratified:
            trials = replace(trials, stratum=None)
        past = np.broadcast_to(self._past, (len(cut), len(self._past)))
        rows = (trials.entry, trials.time, trials.event, trials.treated, trials.stratum)
        blocks = estimate_blocks(self._plans, *rows, np.hstack([past, cut]))
        new = slice(len(self._past), None)
        short = missed[:, -1]
        course = {name: getattr(blocks[0], name)[:, new] for name in _COURSE}
        last = np.where(short, missed.argmax(axis=1), cut.shape[1] - 1)
        tables = [{"time": cut, **course, "short": short, "last": last}]
        for schedule, block in zip(self._schedules, blocks, strict=True):
            table = {name: getattr(block, name)[:, new] for name in (*_ESTIMATES, "moment")}
            if block.correlation is not None:
                table["correlation"] = block.correlation
            tables.append(table | (learned(schedule, trials, cut) if self._updated else {}))
        return tables

    def _cuts(self, trials: Trials) -> tuple[Floats, Bools]:
        """Each look's calendar time, and whether its event target was missed."""
        count, subjects = trials.time.shape
        if "times" in self._looks:
            cut = np.tile(self._looks["times"], (count, 1))
            return cut, np.zeros(cut.shape, bool)
        moments = trials.entry + trials.time
        if not trials.event.all():
            moments = np.where(trials.event, moments, np.inf)
        moments.sort(axis=1)
        places = self._looks["events"].astype(np.int64) - 1
        cut = moments[:, np.minimum(places, subjects - 1)]
        missed = np.isinf(cut) | (places >= subjects)
        if missed.any():
            latest = moments.max(axis=1, where=np.isfinite(moments), initial=-np.inf)
            end = np.where(np.isfinite(latest), latest, trials.entry.max(axis=1))
            cut = np.where(missed, end[:, None], cut)
        return np.maximum(cut, self._now), missed
