"""Results do not depend on row order, time unit or file format; swapping the arms flips z."""

import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reading_support import ARM, plan, random_trial, save_as

import gsbridge as gb
from gsbridge._readers.date_text import ORDERS, parse_moment

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=20)
trials = st.integers(0, 2**32).map(random_trial)
statistics = st.sampled_from(
    ["logrank", "stratified", "ramp", "hazard_difference", "rmst", "windowed_rmst"]
)
CUT_DAYS = np.array([320, 450])
ROUNDING = 1e-10  # sums are taken in another order, or of rescaled times


def z(rows, name, unit="days", **data):
    per_day = 1 / gb.Plan().days_per(unit)
    statistic = {"name": name}
    if name in ("stratified", "ramp"):
        weight = {"name": "ramp", "plateau": 90 * per_day} if name == "ramp" else None
        statistic = {"name": "logrank", "weight": weight}
    elif name.endswith("rmst"):
        statistic["tau"] = 100 * per_day
    strata = ["site"] if name == "stratified" else []
    chosen = plan({"statistic": statistic, "time_unit": unit}, strata=strata, **data)
    # A cut-off is on the scale of a numeric entry column, and else in the plan's unit.
    cutoffs = CUT_DAYS / gb.Plan().days_per(data.get("time_unit", unit))
    values = gb.estimate(chosen, rows, cutoffs=list(cutoffs)).z
    assert np.isfinite(values).all()
    return values


@seeded
@given(trials, statistics, st.permutations(range(40)))
def test_row_order(rows, name, order):
    assert_allclose(z(rows.iloc[order], name), z(rows, name), rtol=0, atol=ROUNDING)


@seeded
@given(trials, statistics)
def test_swapping_the_arms(rows, name):
    swapped = ARM | {"treatment": ARM["control"], "control": ARM["treatment"]}
    assert_allclose(z(rows, name, arm=swapped), -z(rows, name), rtol=0, atol=ROUNDING)


@seeded
@given(trials, statistics, *[st.sampled_from(["days", "weeks", "months", "years"])] * 2)
def test_time_unit(rows, name, plan_unit, file_unit):
    first, length = rows.entry.min(), gb.Plan().days_per(file_unit)
    numbers = rows.assign(**{k: (rows[k] - first).dt.days / length for k in ("entry", "exit")})
    for other in (z(rows, name, plan_unit), z(numbers, name, plan_unit, time_unit=file_unit)):
        assert_allclose(other, z(rows, name), rtol=0, atol=ROUNDING)


@seeded
@given(trials, statistics, st.sampled_from([".csv", ".tsv", ".xlsx", ".parquet", ".xpt"]))
def test_file_format(rows, name, suffix):
    with tempfile.TemporaryDirectory() as folder:
        path = save_as(rows, Path(folder, f"trial{suffix}"))
        assert_array_equal(z(path, name), z(rows, name))
        assert gb.read_data(path, plan()).sha256 == gb.read_data(rows, plan()).sha256


@settings(seeded, max_examples=200)
@given(
    st.dates().filter(lambda day: day.year > 999), st.sampled_from(ORDERS), st.sampled_from("/.-")
)
def test_a_date_reads_back_in_its_own_order(day, order, mark):
    text = day.strftime(mark.join("%Y" if part == "y" else f"%{part}" for part in order))
    assert parse_moment(text).days[ORDERS.index(order)] == np.datetime64(day, "D").astype(int)
