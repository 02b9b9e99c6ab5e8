"""Time and memory of `gsbridge monitor` on large CSV files: python benchmarks/large_data.py

Needs Linux or macOS. The command runs as a user would run it, start-up included.
"""

from __future__ import annotations

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SIZES = (100_000, 1_000_000)
CUTOFFS = ("--cutoff", "2022-06-30", "--cutoff", "2023-06-30")
PLAN = """\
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


def write_trial(path: Path, size: int) -> None:
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    entry = np.datetime64("2020-01-01") + rng.integers(0, 1000, size)
    columns = {
        "id": [f"S{i:07d}" for i in range(size)],
        "arm": rng.choice(["New", "Standard"], size),
        "entry": entry,
        "exit": entry + rng.integers(0, 1500, size),
        "event": rng.integers(0, 2, size),
        "stage": rng.integers(0, 4, size),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def measure(plan: Path, data: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "gsbridge", "monitor", str(plan), str(data), *CUTOFFS]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit("gsbridge monitor failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def main() -> None:
    print("| Rows | File | CPU time | Peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        plan, data = Path(folder, "plan.toml"), Path(folder, "trial.csv")
        for size in SIZES:
            # In its own process, because a child's peak memory starts from its parent's.
            writer = multiprocessing.Process(target=write_trial, args=(data, size))
            writer.start()
            writer.join()
            plan.write_text(PLAN.format(events=size // 2))
            seconds, peak = measure(plan, data)
            megabytes = data.stat().st_size / 1e6
            print(f"| {size:,} | {megabytes:.0f} MB | {seconds:.1f} s | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
