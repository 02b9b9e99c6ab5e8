"""The checks can fail."""

import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import gsbridge as gb
from gsbridge._native.statistics import logrank

ROOT = Path(__file__).resolve().parents[2]
FAULTS = runpy.run_path(str(ROOT / "validation" / "studies" / "faults.py"))["read_faults"]()


def test_the_cross_check_catches_a_fault_in_the_native_code(live_r, data_dir, monkeypatch):
    def look(engine):
        plan, cutoffs = ROOT / "examples" / "udca.toml", ["1991-06-30", "1992-06-30"]
        return gb.monitor(plan, data_dir / "udca.csv", cutoffs=cutoffs, engine=engine)

    in_r, right = look("r"), logrank.segment_sums
    assert gb.compare(look("native"), in_r).passed

    def without_tie_correction(statistic, sets):
        return right(replace(statistic, convention="pwrgsd"), sets)

    monkeypatch.setattr(logrank, "segment_sums", without_tie_correction)
    agreement = gb.compare(look("native"), in_r)
    assert not agreement.passed
    assert {"table.v", "table.z"} <= set(agreement.table.query("not agrees")["quantity"])


def test_every_fault_of_the_study_can_still_be_planted():
    assert len(FAULTS) >= 30
    for fault in FAULTS:
        compile(fault.planted(ROOT), fault.file, "exec")


def test_a_fault_whose_target_is_gone_fails_loudly():
    with pytest.raises(LookupError, match="0 times"):
        replace(FAULTS[0], right="no such code").planted(ROOT)
