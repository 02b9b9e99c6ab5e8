"""Every validation case: its known answers, recorded R, and live R without the native engine."""

import sys
from functools import cache
from pathlib import Path

import pytest

import gsbridge
from gsbridge._engines import OPERATIONS, r_versions
from gsbridge._fields import flatten
from gsbridge._plan.rules import CLASSICAL, SPENDING
from gsbridge._plan.statistics import STATISTICS, WEIGHTS
from gsbridge._results.checks import LIVE_R, PASSED, RECORDED_R
from gsbridge._schema import SCHEMAS
from gsbridge._validation.cases import all_cases, read_cases, requirements, validation_folder
from gsbridge._validation.evidence import known_checks, r_checks
from gsbridge._validation.qualify import read_recordings
from gsbridge._validation.tolerances import TOLERANCES

FOLDER = validation_folder()
CASES = {case.name: case for case in all_cases(FOLDER)}
IN_R = {name: case for name, case in CASES.items() if not case.native_only}
RECORDINGS = read_recordings(FOLDER, list(CASES.values()))
IN_PLACE = Path(__file__).parent / "cases" / "in_place.toml"
MORE = read_cases(IN_PLACE.with_name("more_correlations.toml"), FOLDER / "data")
# boundaries shares these fields with monitor, but has no subject rows to fill them.
FROM_ROWS_ONLY = {
    f"outlook.{name}"
    for name in (
        *("subjects", "hazard_multiplier_treatment", "hazard_multiplier_control"),
        *("end_variance", "end_moment", "end_events", "duration"),
    )
}


@cache
def native(name):
    return CASES[name].run("native")


def not_passed(checks):
    return [check for check in checks if check.status != PASSED]


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.known])
def test_known_answers(name):
    assert not_passed(known_checks(CASES[name], native(name))) == []


@pytest.mark.parametrize("name", IN_R)
def test_recorded_r(name):
    case = CASES[name]
    checks = list(r_checks(case, native(name), RECORDINGS[case.subject], {}))
    assert not_passed(checks) == []
    assert [check.mark for check in checks] == [RECORDED_R] * (1 + case.ldbounds)


@pytest.mark.parametrize("name", IN_R)
def test_live_r_with_the_native_engine_unimportable(name, live_r, monkeypatch):
    case, ours, versions = CASES[name], native(name), r_versions()
    monkeypatch.setitem(sys.modules, "gsbridge._native", None)
    monkeypatch.delattr(gsbridge, "_native", raising=False)
    checks = r_checks(case, ours, RECORDINGS[case.subject], versions)
    live = [check for check in checks if check.mark != RECORDED_R]
    assert not_passed(live) == []
    assert [c.mark for c in live] == [LIVE_R] * (1 + (case.ldbounds and "ldbounds" in versions))


@pytest.mark.parametrize("id", [case.id for case in read_cases(IN_PLACE, Path())])
def test_data_used_in_place(id, engine, shared_dir):
    case = next(case for case in read_cases(IN_PLACE, shared_dir) if case.id == id)
    assert {check.status for check in known_checks(case, case.run(engine))} == {PASSED}


@pytest.mark.parametrize("case", MORE, ids=lambda case: case.id)
def test_cases_left_out_of_validate(case):
    assert {check.status for check in known_checks(case, case.run("native"))} == {PASSED}


def names_used(*keys):
    """The named values under these plan keys, in cases that R checks too."""
    plans = (flatten(case.plan) for case in IN_R.values())
    return {
        value
        for plan in plans
        for path, value in plan
        if path.removesuffix(".name").rpartition(".")[2] in keys and isinstance(value, str)
    }


@pytest.mark.parametrize(
    ("key", "names"),
    [("statistic", STATISTICS), ("weight", WEIGHTS), ("spending", SPENDING), ("bounds", CLASSICAL)],
)
def test_every_named_method_has_a_case(key, names):
    assert set(names) - names_used(key) == set()


@pytest.mark.parametrize("operation", OPERATIONS)
def test_every_operation_has_a_case_with_known_answers_and_r(operation):
    assert any(case.operation == operation and case.known for case in IN_R.values())


@pytest.mark.parametrize("operation", SCHEMAS)
def test_every_field_has_a_case_and_a_tolerance(operation):
    cases = (case for case in IN_R.values() if case.operation == operation)
    entries = (RECORDINGS[case.subject].entries[case.id] for case in cases)
    compared = {path for entry in entries for path, _ in flatten(entry.get("fields", {}))}
    impossible = FROM_ROWS_ONLY if operation == "boundaries" else set()
    assert set(SCHEMAS[operation]) - compared == impossible
    assert {field.kind for field in SCHEMAS[operation].values()} <= set(TOLERANCES)


def test_cases_and_requirements_trace_to_each_other():
    required = requirements(FOLDER)
    assert {name for case in CASES.values() for name in case.covers} == set(required)
    assert [r["page"] for r in required.values() if not (FOLDER.parent / r["page"]).exists()] == []
    assert len(CASES) == len(all_cases(FOLDER)), "two cases share a name"
    assert all(case.covers and (case.known or not case.native_only) for case in CASES.values())
