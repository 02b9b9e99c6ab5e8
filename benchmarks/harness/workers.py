"""A process for each side, so that no side shares memory, caches or imports with another."""

from __future__ import annotations

import multiprocessing
import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.contest import ROOT, RScript, Work
from harness.serve import megabytes, serve

Answer = dict[str, list[float]]
_PROCESSES = multiprocessing.get_context("spawn")


class Missing(Exception):
    """A peer is not installed."""


class Crashed(Exception):
    """A side failed, and has printed why."""


def run_apart(function: Callable[[Path], None], folder: Path) -> None:
    """Keep this process small: a child's peak memory starts from its parent's."""
    process = _PROCESSES.Process(target=function, args=(folder,))
    process.start()
    process.join()
    if process.exitcode:
        raise Crashed("the inputs could not be written")


class PythonWorker:
    def __init__(self, make: Callable[[Path], Work], folder: Path) -> None:
        self._pipe, theirs = _PROCESSES.Pipe()
        self._process = _PROCESSES.Process(target=serve, args=(make, folder, theirs))
        self._process.start()
        theirs.close()

    def wait_until_ready(self) -> None:
        if reason := self._reply():
            raise Missing(reason)

    def time(self, calls: int) -> tuple[float, float]:
        """CPU and elapsed seconds."""
        self._pipe.send(calls)
        cpu, elapsed = self._reply()
        return cpu, elapsed

    def finish(self) -> tuple[Answer, float]:
        """The answer, and the peak memory in megabytes."""
        self._pipe.send(0)
        answer, peak = self._reply()
        self._process.join()
        return answer, peak

    def close(self) -> None:
        self._process.terminate()
        self._process.join()

    def _reply(self) -> Any:
        try:
            return self._pipe.recv()
        except EOFError:
            raise Crashed("a Python side failed") from None


class RWorker:
    def __init__(self, script: RScript, folder: Path) -> None:
        if shutil.which("Rscript") is None:
            raise Missing("R is not installed")
        files = (ROOT / "benchmarks/harness/serve.R", ROOT / "benchmarks/peers" / script.name)
        numbers = [f"{name}={value:.17g}" for name, value in script.arguments.items()]
        self._process = subprocess.Popen(
            ["Rscript", *map(str, (*files, folder)), *numbers],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def wait_until_ready(self) -> None:
        if (line := self._reply()) != "ready":
            raise Missing(line)

    def time(self, calls: int) -> tuple[float, float]:
        self._ask(calls)
        cpu, elapsed = map(float, self._reply().split())
        return cpu, elapsed

    def finish(self) -> tuple[Answer, float]:
        assert self._process.stdout is not None
        self._ask(0)
        lines = [line.split() for line in self._process.stdout]
        _, status, usage = os.wait4(self._process.pid, 0)
        if status:
            raise Crashed("an R side failed")
        answer = {name: list(map(float, values)) for name, *values in lines}
        return answer, megabytes(usage.ru_maxrss)

    def close(self) -> None:
        with self._process:
            self._process.terminate()

    def _ask(self, calls: int) -> None:
        print(calls, file=self._process.stdin, flush=True)

    def _reply(self) -> str:
        assert self._process.stdout is not None
        if line := self._process.stdout.readline():
            return str(line.strip())
        raise Crashed("an R side failed")
