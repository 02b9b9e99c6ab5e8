"""Design and monitor group-sequential survival trials, natively and in R."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gsbridge import errors, results
from gsbridge._plan.plan import Plan
from gsbridge._version import __version__

if TYPE_CHECKING:
    from gsbridge._api.boundaries import boundaries
    from gsbridge._api.design import design
    from gsbridge._api.estimate import estimate
    from gsbridge._api.monitor import monitor
    from gsbridge._api.simulate import simulate, simulate_trial
    from gsbridge._export import export_r
    from gsbridge._readers import read_data, read_plan, read_result
    from gsbridge._report import write_report, write_tables
    from gsbridge._validation.compare import compare
    from gsbridge._validation.qualify import validate

__all__ = [
    "Plan",
    "__version__",
    "boundaries",
    "compare",
    "design",
    "errors",
    "estimate",
    "export_r",
    "monitor",
    "read_data",
    "read_plan",
    "read_result",
    "results",
    "simulate",
    "simulate_trial",
    "validate",
    "write_report",
    "write_tables",
]

# Functions load on first use, which keeps the command line's start-up short.
_HOMES = {
    "boundaries": "_api.boundaries",
    "compare": "_validation.compare",
    "design": "_api.design",
    "estimate": "_api.estimate",
    "export_r": "_export",
    "monitor": "_api.monitor",
    "read_data": "_readers",
    "read_plan": "_readers",
    "read_result": "_readers",
    "simulate": "_api.simulate",
    "simulate_trial": "_api.simulate",
    "validate": "_validation.qualify",
    "write_report": "_report",
    "write_tables": "_report",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'gsbridge' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"gsbridge.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__
