"""The first seeds of validation/studies/sweep.py, against live R."""

import runpy
from pathlib import Path

import pytest

import gsbridge as gb

STUDIES = Path(__file__).parents[2] / "validation" / "studies"
random_case = runpy.run_path(str(STUDIES / "random_cases.py"))["random_case"]


@pytest.mark.filterwarnings("ignore::gsbridge.errors.GsbridgeWarning")
@pytest.mark.parametrize("seed", [*range(30), 463])  # 463 projects across near ties
def test_both_engines_agree_on_a_random_case(seed, live_r):
    case = random_case(seed)
    agreement = gb.compare(case.run("native"), case.run("r"))
    assert agreement.passed, agreement.table.query("not agrees").to_string()
