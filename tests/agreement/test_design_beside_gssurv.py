"""Lachin-Foulkes designs against nSurv and gsSurv, which the R engine does not call."""

import pytest

import gsbridge as gb

TRIAL = "lambdaC=c(0.08, 0.05), S=6, hr=0.7, eta=0.01, ratio=2, R=18, T=30, minfup=12"
PLAN = gb.Plan(
    allocation=2,
    efficacy={"alpha": 0.025, "spending": "obrien_fleming"},
    scenarios={
        "design": {
            "accrual": {"duration": 18},
            "study_duration": 30,
            "control_hazard": {"at": [0, 6], "value": [0.08, 0.05]},
            "hazard_ratio": 0.7,
            "dropout_hazard": 0.01,
            "power": 0.9,
            "method": "lachin_foulkes",
        }
    },
)


def numbers_from_r(rscript, code):
    printed = rscript("-e", f"library(gsDesign); cat(format({code}, digits = 15))")
    return [float(word) for word in printed.split()]


def test_a_fixed_design_equals_nsurv(rscript):
    design = gb.design(PLAN)
    expected = numbers_from_r(rscript, f"with(nSurv({TRIAL}), c(n, d))")
    assert [design.subjects, design.events] == pytest.approx(expected, rel=1e-9)  # closed forms


def test_a_design_with_futility_equals_gssurv(rscript):
    futility = {"beta": 0.1, "spending": {"name": "hwang_shih_decani", "gamma": -2}}
    design = gb.design(PLAN.replace(looks={"fractions": [0.4, 0.7, 1]}, futility=futility))
    call = f"gsSurv(k = 3, timing = c(0.4, 0.7), sfu = sfLDOF, r = 80, tol = 1e-7, {TRIAL})"
    expected = numbers_from_r(rscript, f"with({call}, c(n.I, T, lower$bound))")
    found = [*design.table.events, *design.table.time, *design.futility]
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-6)  # gsDesign's grid and root search
