"""The errors and the warning that gsbridge raises."""

__all__ = ["DataError", "EngineError", "GsbridgeError", "GsbridgeWarning", "PlanError"]


class GsbridgeError(Exception):
    """Base of every error that gsbridge raises on purpose."""


class PlanError(GsbridgeError, ValueError):
    """The plan, or an argument, is wrong or asks for the impossible."""


class DataError(GsbridgeError, ValueError):
    """The subject rows, the cut-offs or a saved record cannot be used."""


class EngineError(GsbridgeError):
    """An engine is missing or failed."""


class GsbridgeWarning(UserWarning):
    """The result stands, but something about it needs attention."""
