"""What design, monitor and simulate share: print a result, cross-check it and save it."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from typing import TypeVar

import gsbridge as gb
from gsbridge._cli.outputs import Outputs
from gsbridge._cli.terminal import Status, complain, say
from gsbridge._report import as_text
from gsbridge._results.base import Result
from gsbridge.errors import DataError, EngineError, PlanError
from gsbridge.results import Agreement

R = TypeVar("R", bound=Result)


def outputs_of(arguments: Namespace, more: dict[str, str | None] | None = None) -> Outputs:
    given = vars(arguments)
    paths = {f"--{name}": given.get(name) for name in ("json", "report", "tables")}
    inputs = tuple(given.get(name) for name in ("plan", "data", "previous"))
    return Outputs(paths | (more or {}), inputs, arguments.overwrite)


def conclude(result: R, rerun: Callable[[str], R], outputs: Outputs, cross_check: bool) -> Status:
    """`rerun` computes the same result with the engine that it is given."""
    say(as_text(result))
    if not cross_check:
        outputs.save(result)
        return Status.DONE
    try:
        agreement = _cross_check(result, rerun)
    except EngineError as failure:
        status, remark = Status.ENGINE, f"The cross-check did not run: {failure}"
    except (PlanError, DataError) as refusal:
        status = Status.CHECK_FAILED
        remark = f"The engines disagree: the second refused what the first accepted: {refusal}"
    else:
        say(f"\n{as_text(agreement)}")
        outputs.save(result, agreement)
        return Status.DONE if agreement.passed else Status.CHECK_FAILED
    complain(f"error: {remark}")
    outputs.save(result, remark=remark)
    return status


def _cross_check(result: R, rerun: Callable[[str], R]) -> Agreement:
    if reason := result.audit.get("fallback_reason"):
        raise EngineError(f"R computed the result and cannot check itself, and {reason}")
    if result.audit["engine"] == "r":
        return gb.compare(rerun("native"), result)
    return gb.compare(result, rerun("r"))
