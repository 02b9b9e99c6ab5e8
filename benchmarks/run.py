"""Time gsbridge beside its peers, check that the answers match, and print Markdown tables.

Needs Linux or macOS. The exit code is 1 if any answers differ or a side fails.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

from harness import machine
from harness.contest import ROOT
from harness.measure import Outcome, measure
from harness.tables import refreshed, tables
from harness.verdicts import answers_match
from harness.workers import Crashed
from jobs import JOBS

PAGE = ROOT / "docs/benchmarks.md"
_QUICK_NOTE = "A quick run has smaller sizes than the targets are set for."


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}; default all")
    parser.add_argument("--quick", action="store_true", help="smaller sizes and one round")
    parser.add_argument("--write", action="store_true", help="refresh docs/benchmarks.md")
    options = parser.parse_args()
    if unknown := [name for name in options.jobs if name not in JOBS]:
        parser.error(f"there is no job {unknown[0]}; choose from {', '.join(JOBS)}")
    if options.write and (options.quick or options.jobs):
        parser.error("--write needs the full run; leave out --quick and the jobs")
    return options


def run(names: list[str], quick: bool) -> tuple[list[Outcome], list[str]]:
    """The outcomes, and what went wrong."""
    outcomes, faults = [], []
    with tempfile.TemporaryDirectory() as bytecode:
        machine.set_environment(Path(bytecode))
        for contest in (each for name in names for each in JOBS[name](quick)):
            print(contest.title, file=sys.stderr, flush=True)
            try:
                outcomes.append(measure(contest, 1 if quick else contest.rounds))
            except Crashed as failure:
                faults.append(f"{contest.title}: {failure}.")
    different = [each.contest.title for each in outcomes if not answers_match(each)]
    return outcomes, faults + [f"{title}: the answers differ." for title in different]


def main() -> int:
    options = parse()
    setting = machine.describe(" ".join(["python benchmarks/run.py", *sys.argv[1:]]))
    outcomes, faults = run(options.jobs or list(JOBS), options.quick)
    blocks = {**tables(outcomes), "machine": setting}
    print(*blocks.values(), *[_QUICK_NOTE] * options.quick, sep="\n\n")
    if faults:
        print(*faults, sep="\n", file=sys.stderr)
        return 1
    if options.write:
        PAGE.write_text(refreshed(PAGE.read_text("utf-8"), blocks), "utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
