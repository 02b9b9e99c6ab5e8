"""Run seeded random plans and data sets through both engines, and list every disagreement.

python validation/studies/sweep.py --cases 1200 --jobs 2
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections import Counter

from joblib import Parallel, delayed
from random_cases import random_case

import gsbridge as gb
from gsbridge.errors import DataError, GsbridgeError, GsbridgeWarning, PlanError


def outcome(seed: int) -> tuple[str, str, int, str]:
    """The operation and statistic, what happened, the values compared, and any details."""
    case = random_case(seed)
    kind, results = f"{case.operation} {case.plan.statistic.name}", []
    for engine in ("native", "r"):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", GsbridgeWarning)
                results.append(case.run(engine))
        except GsbridgeError as error:
            results.append(error)
    if all(isinstance(result, PlanError | DataError) for result in results):
        return kind, "refused by both", 0, ""
    if any(isinstance(result, GsbridgeError) for result in results):
        errors = [str(r) if isinstance(r, GsbridgeError) else "a result" for r in results]
        return kind, "DISAGREE", 0, f"native: {errors[0]}\nR: {errors[1]}"
    agreement = gb.compare(*results)
    table = agreement.table
    if agreement.passed:
        explained = (table.status == "R inaccurate").any()
        return kind, "agree, R shown inaccurate" if explained else "agree", len(table), ""
    worst = table[~table.agrees].drop_duplicates("quantity").head(6)
    columns = ["quantity", "index", "first", "second", "tolerance", "source"]
    return kind, "DISAGREE", len(table), worst[columns].to_string(index=False, header=False)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.cases)
    outcomes = Parallel(options.jobs, return_as="generator")(map(delayed(outcome), seeds))
    by_kind: Counter[tuple[str, str]] = Counter()
    totals: Counter[str] = Counter()
    values = 0
    for seed, (kind, status, compared, details) in zip(seeds, outcomes, strict=True):
        by_kind[kind, status] += 1
        totals[status] += 1
        values += compared
        if details:
            print(f"seed {seed}, {kind}:\n{details}\n", flush=True)
    for (kind, status), count in sorted(by_kind.items()):
        print(f"{kind:32} {status:28} {count:5}")
    print(f"{len(seeds)} cases, {values:,} values compared: {dict(totals)}")
    return 1 if totals["DISAGREE"] else 0


if __name__ == "__main__":
    sys.exit(main())
