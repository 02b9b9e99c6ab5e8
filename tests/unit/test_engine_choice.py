"""Which engine runs, and that neither runs unasked."""

import subprocess
import sys
import textwrap

import pytest

import gsbridge as gb
from gsbridge import _native, _rbridge
from gsbridge.errors import DataError, EngineError, GsbridgeWarning, PlanError

PLAN = gb.Plan(efficacy={"alpha": 0.025, "spending": "obrien_fleming"})


def raising(error):
    def call(name, inputs):
        raise error

    return call


def run_python(code: str, *arguments) -> None:
    subprocess.run([sys.executable, "-c", textwrap.dedent(code), *arguments], check=True)


def test_a_native_run_starts_no_r_and_no_compiler():
    run_python("""
        import sys
        import gsbridge as gb
        from gsbridge._resources import bundled
        gb.monitor(bundled("examples") / "udca.toml", bundled("validation") / "data" / "udca.csv",
                   cutoffs=["1991-06-30"], engine="fallback")
        assert not {"rpy2", "gsbridge._rbridge", "numba"} & set(sys.modules)
    """)


def test_r_needs_no_native_code_and_keeps_rpy2_in_the_child(live_r):
    run_python("""
        import sys
        sys.modules["gsbridge._native"] = None
        import gsbridge as gb
        from gsbridge._resources import bundled
        files = bundled("examples") / "udca.toml", bundled("validation") / "data" / "udca.csv"
        for engine in ("r", "fallback"):
            look = gb.monitor(*files, cutoffs=["1991-06-30", "1992-06-30"], engine=engine)
            assert look.decision == "efficacy" and look.audit["engine"] == "r"
            assert ("fallback_reason" in look.audit) == (engine == "fallback")
        assert "rpy2" not in sys.modules
    """)


def test_a_fallback_is_announced(live_r, monkeypatch):
    monkeypatch.setattr(_native, "call", raising(OverflowError("planted")))
    monkeypatch.setenv("GSBRIDGE_ENGINE", "fallback")
    with pytest.warns(GsbridgeWarning, match="planted.*R is used instead"):
        bounds = gb.boundaries(PLAN, [1, 2])
    assert bounds.audit["engine"] == "r"
    assert "planted" in bounds.audit["fallback_reason"]
    assert any("R computed this result" in note for note in bounds.notes)
    assert {"R", "gsDesign", "rpy2"} <= set(bounds.audit["versions"])


@pytest.mark.parametrize(
    ("engine", "failure", "raised"),
    [
        ("fallback", PlanError, PlanError),
        ("fallback", DataError, DataError),
        (None, OverflowError, EngineError),
    ],
)
def test_r_never_stands_in_for_bad_input_or_unasked(monkeypatch, engine, failure, raised):
    monkeypatch.setattr(_native, "call", raising(failure("planted")))
    monkeypatch.setattr(_rbridge, "call", raising(AssertionError("R was called")))
    with pytest.raises(raised, match="planted"):
        gb.boundaries(PLAN, [1, 2], engine=engine)


def test_python_never_stands_in_for_r(monkeypatch):
    monkeypatch.setattr(_rbridge, "call", raising(EngineError("no R")))
    with pytest.raises(EngineError, match="no R"):
        gb.boundaries(PLAN, [1, 2], engine="r")
