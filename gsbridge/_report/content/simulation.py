"""The report of simulate."""

from __future__ import annotations

from gsbridge._report import formats as f
from gsbridge._report.content.agreement import plain_table
from gsbridge._report.document import Document, Section, Statement
from gsbridge._results.simulation import Simulation


def describe_simulation(result: Simulation) -> Document:
    tables = [plain_table(name.title(), result._fields[name]) for name in ("summary", "table")]
    headline = Statement(f"The simulated power is {f.percent(result.power)}.")
    return Document("Simulation", "", headline, [Section("Results", tables)])
