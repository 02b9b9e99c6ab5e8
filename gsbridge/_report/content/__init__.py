"""What each kind of result says, as a `Document`. Nothing here computes a statistic."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gsbridge._report.content import agreement as cross_check
from gsbridge._report.content.design import describe_design
from gsbridge._report.content.monitoring import (
    describe_boundaries,
    describe_estimates,
    describe_monitoring,
)
from gsbridge._report.content.provenance import audit_section
from gsbridge._report.content.simulation import describe_simulation
from gsbridge._report.document import Document
from gsbridge._results.analysis import Boundaries, Design, Estimates, Monitoring
from gsbridge._results.base import Result
from gsbridge._results.checks import Agreement, Qualification
from gsbridge._results.simulation import Simulation
from gsbridge.errors import PlanError

_DESCRIBERS: dict[type, Callable[[Any], Document]] = {
    Estimates: describe_estimates,
    Boundaries: describe_boundaries,
    Monitoring: describe_monitoring,
    Design: describe_design,
    Simulation: describe_simulation,
    Agreement: cross_check.describe_agreement,
    Qualification: cross_check.describe_verdict,
}


def describe(result: Result, agreement: Agreement | None = None) -> Document:
    """The whole report: the result's own sections, any cross-check, and the audit record."""
    if type(result) not in _DESCRIBERS:
        raise PlanError(
            f"a report needs a result, such as that of monitor or design, not {type(result).__name__}"
        )
    document = _DESCRIBERS[type(result)](result)
    if agreement is not None:
        document = cross_check.embed(document, agreement)
    sections = [*document.sections, audit_section(result)]
    return replace(document, sections=sections, notes=[*document.notes, *result.notes])
