"""One call to R at a time, within a time limit, with R's failures as our errors."""

from __future__ import annotations

import atexit
import math
import os
import threading
from importlib import metadata
from typing import Any

from gsbridge._plain import Plain, plain_inputs
from gsbridge._rbridge import wire
from gsbridge._rbridge.process import Ended, RProcess
from gsbridge._resources import bundled
from gsbridge._types import Fields
from gsbridge.errors import DataError, EngineError, PlanError

REQUIRED_PACKAGES = ("survival", "gsDesign", "mvtnorm")
OPTIONAL_PACKAGES = ("ldbounds",)
DEFAULT_TIME_LIMIT = 3600.0  # seconds

_INSTALL = (
    f"Install R with the packages {', '.join(REQUIRED_PACKAGES)}, put it on PATH or set R_HOME, "
    "then run: pip install 'gsbridge[r]'"
)

_lock = threading.Lock()
_processes: dict[int, RProcess] = {}  # by the id of the Python process that owns it


def call(name: str, inputs: dict[str, Any]) -> Fields:
    """Call any function of the R engine. R's warnings are added to the notes."""
    arguments = plain_inputs({"name": name}) | {"inputs": plain_inputs(inputs)}
    fields, warnings = _request(name, "run", arguments)
    notes = [note for item in fields.get("notes", ()) for note in _texts(item)]
    fields["notes"] = notes + [f"R warned: {' '.join(text.split())}" for text in warnings]
    for record in ("sources", "versions"):
        if record in fields:
            fields[record] = {k: ", ".join(v) for k, v in dict(fields[record]).items()}
    fields["versions"] = fields.get("versions", {}) | _rpy2_version()
    return fields


def versions() -> dict[str, str]:
    """Versions of R, its packages and rpy2; an EngineError unless all that is required loads."""
    packages = plain_inputs({"required": REQUIRED_PACKAGES, "optional": OPTIONAL_PACKAGES})
    fields, _ = _request("loading its packages", "package_versions", packages)
    return {name: version.item() for name, version in fields["versions"].items()} | _rpy2_version()


def stop() -> None:
    """End the R process, if there is one. The next call starts another."""
    if process := _processes.pop(os.getpid(), None):
        process.close()


def _texts(note: Any) -> list[str]:
    return [note] if isinstance(note, str) else [str(text) for text in note]


def _rpy2_version() -> dict[str, str]:
    for name in ("rpy2", "rpy2-rinterface"):
        for distribution in metadata.distributions(name=name):
            return {name: distribution.version}
    return {}


def _request(task: str, action: str, arguments: dict[str, Plain]) -> tuple[Fields, list[str]]:
    limit = _time_limit()
    request = action, wire.encode(arguments)
    with _lock:
        try:
            reply = _exchange(task, request, limit)
        except BaseException:
            # After Ctrl-C, say, R is still busy and its next reply would answer the wrong call.
            stop()
            raise
    fields, warnings = _outcome(task, reply)
    if not isinstance(fields, dict):
        raise EngineError(f"R's {task} did not return a named list")
    return fields, warnings


def _exchange(task: str, request: Any, limit: float) -> Any:
    process = _processes.get(os.getpid())
    started = process is not None and process.running
    if process is None or not started:
        process = _new_process()
    expired = threading.Event()

    def expire() -> None:
        expired.set()
        process.kill()

    timer = threading.Timer(limit, expire)
    timer.daemon = True
    try:
        timer.start()
        if not started:
            _start_engine(process)
            started = True
        return process.exchange(request)
    except Ended as ended:
        if expired.is_set():
            raise EngineError(
                f"R did not {f'finish {task}' if started else 'start'} within {limit:g} seconds "
                "and was stopped; set GSBRIDGE_R_TIMEOUT to allow more"
            ) from None
        output = f" (its last output: {ended})" if str(ended) else ""
        if not started:
            raise EngineError(f"R could not start{output}. {_INSTALL}") from None
        raise EngineError(f"R ended unexpectedly in {task}{output}") from None
    finally:
        timer.cancel()


def _new_process() -> RProcess:
    stop()
    try:
        _processes[os.getpid()] = RProcess()
    except OSError as failure:
        raise EngineError(f"the process for R could not start: {failure}") from None
    return _processes[os.getpid()]


def _start_engine(process: RProcess) -> None:
    chosen = os.environ.get("R_ENVIRON_USER")
    renviron = [chosen] if chosen else [".Renviron", "~/.Renviron"]
    arguments = {"folder": str(bundled("r_reference")), "renviron": renviron}
    reply = process.exchange(("start", wire.encode(plain_inputs(arguments))))
    if reply == "rpy2":
        raise EngineError(f"the R engine needs rpy2, which is not installed. {_INSTALL}")
    if isinstance(reply, str):
        raise EngineError(f"R could not start ({' '.join(reply.split())}). {_INSTALL}")
    _outcome("loading the engine", reply)


def _outcome(task: str, reply: Any) -> tuple[Any, list[str]]:
    (status,), value, warnings = wire.decode(reply)
    if status == "done":
        return value, list(warnings)
    message = " ".join(value)
    if status == "plan":
        raise PlanError(message)
    if status == "data":
        raise DataError(message)
    if status == "package":
        raise EngineError(
            f'the R package {message} is not installed; in R, run: install.packages("{message}")'
        )
    raise EngineError(f"R failed in {task}: {' '.join(message.split())}")


def _time_limit() -> float:
    text = os.environ.get("GSBRIDGE_R_TIMEOUT") or DEFAULT_TIME_LIMIT
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise PlanError(f"GSBRIDGE_R_TIMEOUT must be a positive number of seconds, not {text!r}")
    return min(seconds, threading.TIMEOUT_MAX)


def _after_fork() -> None:
    """A fork must not keep its parent's R alive, or wait for a lock that no thread of its holds."""
    global _lock
    _lock = threading.Lock()
    for process in _processes.values():
        process.release_pipes()


atexit.register(stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
