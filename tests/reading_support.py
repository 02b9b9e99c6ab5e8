"""A small trial, and ways to write and read it, for the tests of the readers."""

from pathlib import Path

import numpy as np
import pandas as pd

import gsbridge as gb

ARM = {"column": "arm", "treatment": "New", "control": "Standard"}
COLUMNS = {"id": "id", "entry": "entry", "exit": "exit", "event": "event", "arm": ARM}
CSV = """\
id,arm,entry,exit,event,site
a,New,2021-01-14,2021-03-15,1,x
b,Standard,2021-01-20,2021-02-01,1,y
c,New,2021-02-03,2021-12-24,0,y
d,Standard,2021-03-04,2021-04-03,0,x
"""
# Counted on a calendar, from 14 January.
ENTRY, TIME = [0, 6, 20, 49], [60, 12, 324, 30]
EVENT, TREATED = [True, True, False, False], [True, False, True, False]


def plan(top=None, **data):
    return gb.Plan(data=COLUMNS | data, **(top or {}))


def frame():
    rows = [line.split(",") for line in CSV.splitlines()]
    table = pd.DataFrame(rows[1:], columns=rows[0]).astype({"event": int})
    return table.assign(entry=pd.to_datetime(table.entry), exit=pd.to_datetime(table.exit))


def write(folder: Path, content, name="trial.csv") -> Path:
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_is_the_trial(data):
    assert (data.entry.tolist(), data.time.tolist()) == (ENTRY, TIME)
    assert (data.event.tolist(), data.treated.tolist()) == (EVENT, TREATED)
    assert str(data.origin) == "2021-01-14 00:00:00"
    assert data.whole_days


def save_as(table: pd.DataFrame, path: Path) -> Path:
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    elif path.suffix == ".parquet":
        table.to_parquet(path)
    elif path.suffix == ".xpt":
        import pyreadstat

        pyreadstat.write_xport(table, str(path))
    else:
        table.to_csv(path, index=False, sep="\t" if path.suffix == ".tsv" else ",")
    return path


def random_trial(seed: int, size: int = 40) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    entry = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 300, size), "D")
    return pd.DataFrame(
        {
            "id": [f"s{i}" for i in range(size)],
            "arm": np.resize(["New", "Standard"], size),
            "entry": entry,
            "exit": entry + pd.to_timedelta(rng.integers(1, 400, size), "D"),
            "event": (rng.random(size) < 0.8).astype(int),
            "site": rng.choice(["x", "y"], size),
        }
    )
