"""What each kind of result says, as a `Document`. Nothing here computes a statistic."""

from __future__ import annotations

import json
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
from gsbridge._report.content.qualification import describe_qualification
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
    Qualification: describe_qualification,
}


def _analysis(audit: dict[str, Any]) -> str:
    """What was asked for, in a form that saving and reading a record does not change."""
    keys = ("operation", "plan_sha256", "data_sha256", "arguments")
    return json.dumps([audit.get(key) for key in keys], sort_keys=True, default=str)


def _check_belongs(result: Result, agreement: object) -> None:
    """Another analysis's verdict on the first page would vouch for numbers never checked."""
    if not isinstance(agreement, Agreement):
        raise PlanError(f"agreement must be the result of compare, not {type(agreement).__name__}")
    audits = (agreement.audit.get(name) for name in ("first", "second"))
    sides = [audit for audit in audits if isinstance(audit, dict) and "arguments" in audit]
    if sides and _analysis(result.audit) not in map(_analysis, sides):
        raise PlanError("agreement is the cross-check of another analysis; compare this result")


def describe(result: Result, agreement: Agreement | None = None) -> Document:
    """The whole report: the result's own sections, any cross-check, and the audit record."""
    if type(result) not in _DESCRIBERS:
        raise PlanError(f"a report needs a result, such as monitor's, not {type(result).__name__}")
    document = _DESCRIBERS[type(result)](result)
    if agreement is not None:
        _check_belongs(result, agreement)
        document = cross_check.embed(document, agreement)
    sections = [*document.sections, audit_section(result)]
    return replace(document, sections=sections, notes=result.notes)
