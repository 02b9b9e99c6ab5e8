"""Starts, talks to and ends the child process that holds R."""

from __future__ import annotations

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO, Any, cast

_HOST = Path(__file__).with_name("host.py")
_LOG_TAIL = 600  # characters of R's output that an error quotes


class Ended(Exception):
    """The process ended without answering."""


class RProcess:
    def __init__(self) -> None:
        # R's temporary files go here too, so that none are left when it is killed.
        self._scratch = Path(tempfile.mkdtemp(prefix="gsbridge-r-"))
        with (self._scratch / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(_HOST), str(self._scratch)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,  # so that a fork holds no half-sent request, and no buffer's lock
                env=_environment(self._scratch),
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def exchange(self, request: Any) -> Any:
        unsent = memoryview(pickle.dumps(request))
        # A process that could not start R has closed its end, but has left a reply.
        with contextlib.suppress(OSError):
            while unsent:
                unsent = unsent[self._requests.write(unsent) :]
        try:
            with open(self._replies.fileno(), "rb", closefd=False) as replies:
                return pickle.load(replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise Ended(self._last_output()) from None

    def _last_output(self) -> str:
        with contextlib.suppress(OSError):
            output = (self._scratch / "log").read_text("utf-8", "replace")
            return " ".join(output[-_LOG_TAIL:].split())
        return ""

    def kill(self) -> None:
        """End the process and whatever it started. Any thread may call this."""
        if self._process.returncode is None and sys.platform != "win32":
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self.release_pipes()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def release_pipes(self) -> None:
        self._requests.close()
        self._replies.close()


def _environment(scratch: Path) -> dict[str, str]:
    environment = dict(os.environ)
    # rpy2 also runs Rscript, which would read these files whatever options R itself is given.
    environment |= dict.fromkeys(("R_PROFILE_USER", "R_ENVIRON_USER", "R_PROFILE"), os.devnull)
    environment |= {"TMPDIR": str(scratch), "LANGUAGE": "en"}
    environment.pop("R_DEFAULT_PACKAGES", None)
    # Set by rpy2 in a parent that has its own R session; the child's R would not start.
    environment.pop("R_SESSION_INITIALIZED", None)
    # The compiled mode breaks when R is upgraded, and gains nothing for a few large calls.
    environment.setdefault("RPY2_CFFI_MODE", "ABI")
    beside_python = Path(sys.prefix, "lib", "R")  # a conda environment that is not activated
    if not environment.get("R_HOME") and beside_python.is_dir():
        environment["R_HOME"] = str(beside_python)
    return environment
