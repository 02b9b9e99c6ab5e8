"""Files saved in each released format still open, whole. Never edit or regenerate the samples."""

import json
from pathlib import Path

import pytest

import gsbridge as gb
from gsbridge._fields import flatten

SAMPLES = Path(__file__).parent
RECORDS = sorted(SAMPLES.glob("format-*/*.json"))


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_record_opens_with_everything_that_it_held(path):
    stored, result = json.loads(path.read_text()), gb.read_result(path)
    saved_again = json.loads(result.to_json())
    assert type(result).__name__ == stored["result"]
    for part in ("fields", "audit"):
        assert dict(flatten(stored[part])).items() <= dict(flatten(saved_again[part])).items()
    assert (saved_again["plan"], saved_again["notes"]) == (stored["plan"], stored["notes"])
    assert str(result).strip()


def test_there_is_a_sample_of_every_kind_of_result():
    kinds = {json.loads(path.read_text())["result"] for path in RECORDS}
    savable = {name for name in gb.results.__all__ if hasattr(getattr(gb.results, name), "to_json")}
    assert kinds == savable


@pytest.mark.parametrize("folder", sorted(SAMPLES.glob("format-*")), ids=lambda path: path.name)
def test_a_trial_carries_on_from_its_plan_and_record(folder, data_dir, engine):
    record = gb.read_result(folder / "monitoring.json")
    look = gb.monitor(
        folder / "plan.toml",
        data_dir / "udca.csv",
        cutoffs=["1992-06-30"],
        previous=folder / "monitoring.json",
        engine=engine,
    )
    assert look.table[record.table.columns][:1].equals(record.table)
    assert look.efficacy == pytest.approx([2.823273, 2.208483], abs=1e-6)
    assert look.decision == "efficacy"
