"""The examples' numbers, as they were. These files show change; they do not prove correctness."""

from pathlib import Path

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._fields import flatten

ROOT = Path(__file__).resolve().parents[2]
# Above the tolerances of the root searches, so that another platform's rounding passes.
TOLERANCE = {"rtol": 1e-6, "atol": 1e-9}
_DRAWN = ("curves.", "enrolment.", "course.", "spending_curve.", "outlook.curve.", "weights.")


def numbers(result):
    """Every number but those that only a plot shows."""
    arrays = {path: np.ravel(value) for path, value in flatten(result._fields)}
    return {
        path: values.astype(float)
        for path, values in arrays.items()
        if values.dtype.kind in "fib" and not path.startswith(_DRAWN)
    }


@pytest.mark.parametrize(
    ("name", "data", "cutoffs"),
    [
        ("udca", "udca.csv", ["1991-06-30", "1992-06-30"]),
        ("ncss-example-1", "ni_stage3.csv", [1, 2]),
    ],
    ids=["udca", "ncss"],
)
def test_monitor(name, data, cutoffs, data_dir, num_regression):
    look = gb.monitor(ROOT / "examples" / f"{name}.toml", data_dir / data, cutoffs=cutoffs)
    num_regression.check(numbers(look), default_tolerance=TOLERANCE)


@pytest.mark.parametrize("name", ["design", "delayed-effect"])
def test_design(name, num_regression):
    design = gb.design(ROOT / "examples" / f"{name}.toml")
    num_regression.check(numbers(design), default_tolerance=TOLERANCE)


def test_a_seed_keeps_its_trials(num_regression):
    result = gb.simulate(ROOT / "examples" / "design.toml", trials=200, seed=1)
    num_regression.check(numbers(result), default_tolerance=TOLERANCE)
