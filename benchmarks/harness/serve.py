"""The Python side of a worker: it answers each count with the time that so many calls take."""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from harness.contest import Work


def megabytes(max_rss: int) -> float:
    return max_rss * (1 if sys.platform == "darwin" else 1024) / 1e6


def serve(make: Callable[[Path], Work], folder: Path, pipe: Connection) -> None:
    """A count of 0 asks for the answer and the peak memory, and ends the worker."""
    try:
        work = make(folder)
    except ModuleNotFoundError as absent:
        pipe.send(f"{absent.name} is not installed")
        return
    result = (work.warm_up or work.call)()
    memos = _memos()
    pipe.send(None)
    while calls := pipe.recv():
        cpu, elapsed = _cpu_seconds(), time.perf_counter()
        for _ in range(calls):
            for memo in memos:
                memo.cache_clear()
            result = work.call()
        pipe.send((_cpu_seconds() - cpu, time.perf_counter() - elapsed))
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = megabytes(max(resource.getrusage(who).ru_maxrss for who in whose))
    answer = {name: np.ravel(value).tolist() for name, value in work.answer(result).items()}
    pipe.send((answer, peak))


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _memos() -> list[Any]:
    """gsbridge's caches of results. Its unbounded caches hold constants and compiled code."""
    modules = [module for name, module in sys.modules.items() if name.startswith("gsbridge.")]
    found = {x for module in modules for x in vars(module).values() if hasattr(x, "cache_clear")}
    return [memo for memo in found if memo.cache_info().maxsize]
