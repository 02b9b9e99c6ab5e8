"""`gsbridge monitor` as a whole process, start-up included."""

from __future__ import annotations

import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from harness.contest import ROOT, US, Contest, Same, Side, Within, Work

_IMPORTS, _KNOWN = "importing pandas and scipy.special", "survdiff's z"
_UDCA_Z = [2.113606, 3.458304]


def contests(quick: bool) -> Iterator[Contest]:
    yield Contest(
        "`gsbridge monitor` on udca, whole process",
        sides=[Side(US, _udca), Side(_IMPORTS, _imports), Side(_KNOWN, _known, timed=False)],
        checks=[Same(US, _KNOWN, "printed_z", 1e-6)],
        targets=[Within(US, _IMPORTS, 1.5)],
    )


def monitor(plan: Path, data: Path, cutoffs: Sequence[str]) -> str:
    """What the command prints."""
    options = [f"--cutoff={cutoff}" for cutoff in cutoffs]
    return _python("-m", "gsbridge", "monitor", str(plan), str(data), *options)


def _python(*arguments: str) -> str:
    return subprocess.check_output([sys.executable, *arguments], text=True)


def _udca(_: Path) -> Work:
    def answer(printed: str) -> dict[str, list[float]]:
        numbers = [float(text) for text in re.findall(r"\d\.\d+", printed)]
        return {"printed_z": [min(numbers, key=lambda x: abs(x - z)) for z in _UDCA_Z]}

    files = (ROOT / "examples/udca.toml", ROOT / "validation/data/udca.csv")
    return Work(partial(monitor, *files, ["1991-06-30", "1992-06-30"]), answer)


def _imports(_: Path) -> Work:
    return Work(partial(_python, "-c", "import pandas, scipy.special"))


def _known(_: Path) -> Work:
    return Work(lambda: {"printed_z": _UDCA_Z}, dict)
