"""The outcomes as Markdown, and their places in the manual."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from harness.contest import US, Faster, Target, Under
from harness.measure import Measured, Outcome
from harness.verdicts import DIFFERENT, NOT_RUN, difference, judge, peers_of

Row = Sequence[str]


def tables(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """By the name of the marker in the manual. A table without rows is left out."""
    layouts = {
        "targets": (
            _targets,
            "Job|Time|Peak memory|Against|Its time|Its memory|Ratio|Target|Result",
        ),
        "answers": (_answers, "Job|Between|Quantity|Largest difference|Allowed|Result"),
        "scaling": (_scaling, "Job|Size|Time|Times the row above|Peak memory"),
    }
    found = {}
    for name, (rows_of, heading) in layouts.items():
        if rows := [row for outcome in outcomes for row in rows_of(outcome)]:
            found[name] = markdown(heading.split("|"), rows)
    return found


def markdown(heading: Row, rows: Iterable[Row]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))


def refreshed(page: str, blocks: dict[str, str]) -> str:
    """The page with new text between each block's two markers."""
    for name, text in blocks.items():
        start, end = f"<!-- {name}: start -->", f"<!-- {name}: end -->"
        place = re.search(f"{start}.*?{end}", page, re.DOTALL)
        if place is None:
            raise ValueError(f"the page lacks the markers {start} and {end}")
        page = f"{page[: place.start()]}{start}\n\n{text}\n\n{end}{page[place.end() :]}"
    return page


def _targets(outcome: Outcome) -> Iterator[Row]:
    title = outcome.contest.title
    for target in outcome.contest.targets:
        verdict = judge(outcome, target)
        peers = peers_of(target)
        against = verdict.peer or " or ".join(peers)
        if verdict.peer and len(peers) > 1:
            others = (name for name in peers if name != verdict.peer)
            against += f" ({', '.join(f'{x}: {_time(outcome.sides[x].each)}' for x in others)})"
        yield (
            title if target.side == US else f"{title}: {target.side}",
            *_costs(outcome.sides.get(target.side), per_trial=bool(peers)),
            against,
            *_costs(outcome.sides.get(verdict.peer or ""), per_trial=True),
            "" if verdict.ratio is None else _ratio(target, verdict.ratio),
            _goal(target),
            verdict.status,
        )


def _answers(outcome: Outcome) -> Iterator[Row]:
    for check in outcome.contest.checks:
        gap = difference(outcome, check)
        yield (
            outcome.contest.title,
            f"{check.first}; {check.second}",
            check.quantity,
            "" if gap is None else f"{gap:.2g}",
            f"{check.tolerance:.2g}",
            NOT_RUN if gap is None else "match" if gap <= check.tolerance else DIFFERENT,
        )


def _scaling(outcome: Outcome) -> Iterator[Row]:
    before = None
    for name, side in outcome.sides.items() if outcome.contest.scaling else ():
        time, memory = _costs(side, per_trial=False)
        growth = "" if before is None else f"{side.seconds / before:.1f}"
        yield ("" if before else outcome.contest.title, name, time, growth, memory)
        before = side.seconds


def _costs(side: Measured | None, *, per_trial: bool) -> tuple[str, str]:
    if side is None:
        return "", ""
    each = per_trial and side.trials > 1
    time = f"{_time(side.each)} a trial" if each else _time(side.seconds)
    return time, f"{side.megabytes:,.0f} MB"


def _time(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{_rounded(seconds * scale)} {unit}"


def _rounded(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def _ratio(target: Target, ratio: float) -> str:
    return f"{_rounded(ratio)} times {'the speed' if isinstance(target, Faster) else 'the cost'}"


def _goal(target: Target) -> str:
    if isinstance(target, Under):
        limits = ((target.seconds, "s"), (target.megabytes, "MB"))
        return "under " + ", ".join(f"{limit:,g} {unit}" for limit, unit in limits if limit)
    if target.factor is None:
        return "none"
    return f"{'at least' if isinstance(target, Faster) else 'at most'} {target.factor:g}"
