"""Plant each fault of faults.toml in a copy of the native engine, for validate to catch without R.

    python validation/studies/faults.py [WORD ...]

Words select the faults whose kind or description holds them. It exits with 1 unless every fault is
caught by a wrong answer: a crash or a hang does not show that the cases would notice one.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TIME_LIMIT = 600  # seconds for one run
# The checks of validate, as far as the first in which values differ.
FIRST_FAILURE = """
from pathlib import Path
from gsbridge._validation import cases, qualify
folder = cases.validation_folder()
assert folder == Path("validation").resolve(), "the copy was not imported"
everything, outcome = cases.all_cases(folder), "passed"
for check in qualify.run_checks(everything, qualify.read_recordings(folder, everything), {}):
    if check.status == "failed" and check.compared:
        outcome = f"caught: {check.mark}: {check.case}, {check.quantity}"
        break
    if check.status == "failed" and outcome == "passed":
        outcome = f"no answer: {check.case}: {check.detail}"
print(outcome)
"""


@dataclass(frozen=True)
class Fault:
    kind: str
    what: str
    file: str
    right: str
    wrong: str

    def path(self, root: Path) -> Path:
        return root / "gsbridge" / "_native" / self.file

    def planted(self, root: Path) -> str:
        """The file's text with the fault in it."""
        text = self.path(root).read_text(encoding="utf-8")
        if (count := text.count(self.right)) != 1:
            raise LookupError(
                f"{self.file} holds {self.right!r} {count} times, not once; update faults.toml"
            )
        return text.replace(self.right, self.wrong)


def read_faults() -> list[Fault]:
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    return [Fault(**table) for table in tomllib.loads(text)["fault"]]


def first_failure(copy: Path) -> str:
    # A cached .pyc could outlive an edit of the same size within the same second.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONPATH": str(copy)}
    try:
        return subprocess.check_output(
            [sys.executable, "-c", FIRST_FAILURE],
            cwd=copy,
            env=environment,
            text=True,
            timeout=TIME_LIMIT,
        ).strip()
    except subprocess.SubprocessError as failure:
        return f"no answer: {type(failure).__name__}"


def outcome_of(fault: Fault, copy: Path) -> str:
    path = fault.path(copy)
    original = path.read_bytes()
    path.write_text(fault.planted(copy), encoding="utf-8")
    outcome = first_failure(copy)
    path.write_bytes(original)
    return "SURVIVED" if outcome == "passed" else outcome


def main(words: list[str]) -> int:
    faults = [f for f in read_faults() if not words or any(w in f.kind + f.what for w in words)]
    for fault in faults:
        fault.planted(ROOT)
    caught: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("gsbridge", "r_reference", "validation"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        if (outcome := first_failure(copy)) != "passed":
            sys.exit(f"validate fails without any fault: {outcome}")
        for fault in faults:
            outcome = outcome_of(fault, copy)
            caught[fault.kind] += outcome.startswith("caught")
            print(f"{fault.kind}: {fault.what} -> {outcome}", flush=True)
    for kind, planted in Counter(fault.kind for fault in faults).items():
        print(f"{kind}: {caught[kind]} of {planted}")
    print(f"{caught.total()} of {len(faults)} faults caught")
    return 0 if faults and caught.total() == len(faults) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
