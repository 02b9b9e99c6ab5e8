"""numba is loaded only when asked for, and its disk cache is neither needed nor ever stale."""

import os
import subprocess
import sys

CALL = "from gsbridge._native.compiled import compiled; import outer; print(compiled(outer.f)(2))"


def run(code, folder, **variables):
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **variables}
    environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def write_kernel(folder, factor):
    (folder / "inner.py").write_text(f"def g(x):\n    return {factor} * x\n")
    if not (folder / "outer.py").exists():
        (folder / "outer.py").write_text("from inner import g\ndef f(x):\n    return g(x) + 1\n")


def test_an_edit_to_a_helper_in_another_file_is_seen(tmp_path):
    write_kernel(tmp_path, 3)
    assert run(CALL, tmp_path) == "7"
    assert list(tmp_path.glob("__pycache__/outer.*.nbi"))
    write_kernel(tmp_path, 5)
    assert run(CALL, tmp_path) == "11"


def test_no_cache_folder_is_writable(tmp_path):
    write_kernel(tmp_path, 3)
    # A file in a folder's place blocks every user, root too.
    blocked = tmp_path / "__pycache__"
    blocked.touch()
    assert run(CALL, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "7"


def test_a_single_analysis_does_not_import_numba(tmp_path):
    modules = ", ".join(f"gsbridge._native.{name}" for name in ("estimate", "describe", "cox"))
    assert run(f"import sys, {modules}; print('numba' in sys.modules)", tmp_path) == "False"
