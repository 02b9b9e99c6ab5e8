"""Reducing simulated trials to counts and moments, and those to the result's tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsbridge._types import Fields, Floats, Ints, Table

DECISIONS = ("efficacy", "futility", "safety", "not_rejected")  # the engines' codes 1 to 4
_PER_LOOK = ("time", "subjects", "events", "events_treatment", "events_control")
_AT_END = {"duration": "time", "subjects": "subjects", "events": "events"}
_ESTIMATES = ("z", "information", "estimate", "se")


@dataclass(frozen=True, eq=False)
class Count:
    """How many of `trials` had something happen."""

    trials: int
    total: Ints

    @classmethod
    def of(cls, happened: NDArray[np.bool_]) -> Count:
        return cls(len(happened), happened.sum(axis=0))

    def __add__(self, other: Count) -> Count:
        return Count(self.trials + other.trials, self.total + other.total)

    def columns(self, name: str) -> Table:
        chance = self.total / self.trials
        return {name: chance, f"{name}_se": np.sqrt(chance * (1 - chance) / self.trials)}


@dataclass(frozen=True, eq=False)
class Mean:
    """A mean and the squared deviations from it, which merge without losing digits."""

    trials: int
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> Mean:
        offsets = values - values[0]  # so that a constant has exactly its value, and no error
        shift = offsets.mean(axis=0)
        return cls(len(values), values[0] + shift, ((offsets - shift) ** 2).sum(axis=0))

    def __add__(self, other: Mean) -> Mean:
        trials, gap = self.trials + other.trials, other.mean - self.mean
        between = gap**2 * (self.trials * other.trials / trials)
        mean = self.mean + gap * (other.trials / trials)
        return Mean(trials, mean, self.squares + other.squares + between)

    def columns(self, name: str) -> Table:
        pairs = self.trials * (self.trials - 1) or np.nan
        return {name: self.mean, f"{name}_se": np.sqrt(self.squares / pairs)}


# Keyed by (statistic's place, table, column).
Tally = dict[tuple[int, str, str], Any]


def merged(first: Tally, second: Tally) -> Tally:
    return {key: value + second[key] for key, value in first.items()} if first else second


def shaped(fields: Fields, trials: int, looks: int) -> tuple[Table, list[Table]]:
    """An engine's answer with [trial, look] matrices and [trial] vectors, whatever R dropped."""

    def arrays(record: Fields) -> Table:
        table: Table = {}
        for name, value in record.items():
            if name in ("look", "decision", "short"):
                table[name] = np.asarray(value, dtype=np.int64).reshape(trials)
            elif name != "analyses":
                kind = np.int64 if name == "crossed" else np.float64
                table[name] = np.asarray(value, dtype=kind).reshape(trials, looks)
        return table

    course = arrays(fields)
    course["events"] = course["events_treatment"] + course["events_control"]
    return course, [arrays(analysis) for analysis in fields["analyses"]]


def tallied(course: Table, analyses: list[Table], must_grow: list[bool]) -> Tally:
    tally: Tally = {(0, "notes", "short"): Count.of(course["short"] == 1)}
    means = {name: Mean.of(course[name]) for name in _PER_LOOK}
    columns = np.arange(1, course["time"].shape[1] + 1)
    for place, analysis in enumerate(analyses):
        ended = analysis["look"][:, None] == columns
        by_look: dict[str, Any] = dict(means)
        overall: dict[str, Any] = {}
        for code, name in enumerate(DECISIONS, start=1):
            decided = analysis["decision"] == code
            by_look[name] = Count.of(ended & decided[:, None])
            overall["power" if name == "efficacy" else name] = Count.of(decided)
        if "crossed" in analysis:
            by_look |= _crossings(analysis["crossed"])
        overall |= {name: Mean.of(course[source][ended]) for name, source in _AT_END.items()}
        held = columns <= analysis["look"][:, None]
        parts = {"table": by_look, "summary": overall}
        parts["notes"] = _irregular(analysis, held & ~ended if must_grow[place] else None, held)
        tally |= {(place, part, k): v for part, table in parts.items() for k, v in table.items()}
    return tally


def _irregular(
    analysis: Table, must_grow: NDArray[np.bool_] | None, held: NDArray[np.bool_]
) -> dict[str, Count]:
    undefined = np.isnan(analysis["z"])
    counts = {"undefined": Count.of((undefined & held).any(axis=1))}
    if must_grow is not None:
        information = np.where(undefined, 0.0, analysis["information"])
        stalled = information[:, 1:] <= np.maximum.accumulate(information, axis=1)[:, :-1]
        counts["stalled"] = Count.of((stalled & (must_grow & ~undefined)[:, 1:]).any(axis=1))
    return counts


def _crossings(crossed: Ints) -> dict[str, Count]:
    """NCSS's tallies, each named for what it counts."""

    def none_before(happened: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.asarray(np.cumsum(happened, axis=1) == happened)

    efficacy, futility = crossed & 1 > 0, crossed & 2 > 0
    first = none_before(efficacy | futility)
    return {
        "efficacy_futility_ignored": Count.of(efficacy & none_before(efficacy)),
        "futility_marginal": Count.of(futility),
        "futility_after_efficacy_removed": Count.of(futility & none_before(efficacy)),
        "efficacy_first": Count.of(efficacy & first),
        "futility_first": Count.of(futility & ~efficacy & first),
    }


def tables(tally: Tally, labels: list[str], looks: Ints) -> Fields:
    """The result's fields `table`, `summary`, `power` and `power_se`."""
    fields: Fields = {}
    for part, rows in (("table", len(looks)), ("summary", 1)):
        blocks: list[Table] = []
        for place, label in enumerate(labels):
            block: Table = {"statistic": np.full(rows, label, dtype=object)}
            if part == "table":
                block["look"] = looks
            for (owner, where, name), value in tally.items():
                if (owner, where) == (place, part):
                    block |= value.columns(name)
            blocks.append(block)
        fields[part] = stacked(blocks)
    return fields | {name: float(fields["summary"][name][0]) for name in ("power", "power_se")}


def trial_rows(course: Table, analysis: Table, first: int, looks: Ints) -> Table:
    """One statistic's row for each trial: how it ended, then each look's values."""
    trials, end = np.arange(len(analysis["look"])), analysis["look"] - 1
    values = {name: course[name] for name in _AT_END.values()}
    values |= {name: analysis[name] for name in _ESTIMATES}
    rows: Table = {
        "trial": first + trials,
        "look": looks[end],
        "decision": np.array(DECISIONS, dtype=object)[analysis["decision"] - 1],
    }
    for name, matrix in values.items():
        at_end = matrix[trials, end]
        counted = name in ("subjects", "events")
        rows["duration" if name == "time" else name] = at_end.astype(int) if counted else at_end
    for name, matrix in values.items():
        for column, look in enumerate(looks.tolist()):
            compared = "crossed" in analysis or column <= end
            rows[f"{name}_{look}"] = np.where(compared, matrix[:, column], np.nan)
    return rows


def stacked(blocks: list[Table]) -> Table:
    return {name: np.concatenate([np.atleast_1d(b[name]) for b in blocks]) for name in blocks[0]}
