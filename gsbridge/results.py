"""The result types. Each has `table`, `notes`, `audit` and `to_json`; none holds subject rows."""

from gsbridge._results.analysis import (
    Boundaries,
    Design,
    Estimates,
    Inference,
    Interval,
    Monitoring,
    Outlook,
)
from gsbridge._results.checks import Agreement, Qualification
from gsbridge._results.simulation import Simulation

__all__ = [
    "Agreement",
    "Boundaries",
    "Design",
    "Estimates",
    "Inference",
    "Interval",
    "Monitoring",
    "Outlook",
    "Qualification",
    "Simulation",
]
