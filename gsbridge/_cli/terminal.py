"""Printing, and the exit statuses."""

from __future__ import annotations

import os
import sys
from enum import IntEnum
from typing import TextIO

from gsbridge._files import reason
from gsbridge.errors import PlanError


class Status(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    ENGINE = 3
    INTERNAL = 4
    INTERRUPTED = 130


def say(text: str) -> None:
    problem = _write(sys.stdout, text)
    # A reader that has seen enough, such as head, must not stop the files from being written.
    if problem and not isinstance(problem, BrokenPipeError):
        raise PlanError(f"the output cannot be written ({reason(problem)})")


def complain(text: str) -> None:
    """Errors, warnings and the names of files written go to standard error."""
    _write(sys.stderr, f"gsbridge: {text}")


def show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    complain(f"warning: {' '.join(str(message).split())}")


def _write(stream: TextIO | None, text: str) -> OSError | None:
    if stream is None:
        return None
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.rstrip("\n").encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as problem:
        # Otherwise Python tries the buffered text again at exit, and changes the status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return problem
    return None
