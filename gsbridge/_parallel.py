"""Applying one function to many tasks, here, on local cores or on a Dask cluster, in order."""

from __future__ import annotations

import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from gsbridge.errors import EngineError, GsbridgeError, PlanError

Task = TypeVar("Task")
Output = TypeVar("Output")

CONNECT_SECONDS = 5.0
# Long enough for a cluster to replace a lost worker, or for an adaptive one to start some.
NO_WORKER_SECONDS = 60.0
_POLL_SECONDS = 0.5
_TASKS_PER_THREAD = 4


def map_in_order(
    function: Callable[[Task], Output], tasks: Iterable[Task], *, jobs: int, scheduler: Any
) -> Generator[Output, None, None]:
    """Yield each task's output in the tasks' order. Close the generator to stop the workers.

    Only a few tasks are out at a time, so memory does not grow with their number.
    """
    scheduler = _active_dask_client() if scheduler is None else scheduler
    if scheduler is not None:
        with _connected(scheduler) as client:
            yield from _on_cluster(function, iter(tasks), client)
    elif jobs == 1:
        yield from map(function, tasks)
    else:
        yield from _on_cores(function, tasks, jobs)


def _on_cores(
    function: Callable[[Task], Output], tasks: Iterable[Task], jobs: int
) -> Iterator[Output]:
    from concurrent.futures.process import BrokenProcessPool

    from joblib import Parallel, cpu_count, delayed

    workers = cpu_count() if jobs == -1 else jobs
    # Processes, whatever backend is active: each R worker needs its own.
    pool = Parallel(workers, backend="loky", return_as="generator", max_nbytes=None, batch_size=1)
    outputs = pool(delayed(function)(task) for task in tasks)
    try:
        for output in outputs:  # noqa: UP028  ("yield from" would close it outside the filter)
            yield output
    except BrokenProcessPool as failure:
        raise EngineError(
            "a worker process died, perhaps for lack of memory; try fewer jobs"
        ) from failure
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # joblib reports the tasks it cancels
            outputs.close()


def _active_dask_client() -> Any:
    """The client behind ``joblib.parallel_config(backend="dask")``, if that is in force."""
    if "joblib" not in sys.modules or "distributed" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    return getattr(get_active_backend()[0], "client", None)


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise EngineError(
            'scheduler needs Dask, which is not installed; run pip install "gsbridge[dask]"'
        ) from None
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise EngineError("the Dask client is closed; connect a new one")
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address.strip():
        raise PlanError(
            f"scheduler must be a Dask Client or an address such as tcp://host:8786, "
            f"not {scheduler!r}"
        )
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, OverflowError) as failure:
        raise PlanError(
            f"scheduler {address!r} is not an address such as tcp://host:8786 ({failure})"
        ) from None
    except OSError:
        raise EngineError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS:g} seconds; "
            "check the address and that it is running"
        ) from None
    with client:
        yield client


def _on_cluster(
    function: Callable[[Task], Output], tasks: Iterator[Task], client: Any
) -> Iterator[Output]:
    waiting: deque[Any] = deque()
    try:
        while True:
            room = _TASKS_PER_THREAD * max(_threads(client), 1) - len(waiting)
            batch = islice(tasks, max(room, 0))
            waiting.extend(client.submit(function, task, pure=False) for task in batch)
            if not waiting:
                return
            yield _result(waiting[0], client)
            waiting.popleft()
    except GsbridgeError:
        raise
    except (Exception, CancelledError) as failure:
        raise EngineError(
            f"the Dask cluster failed ({type(failure).__name__}: {failure}); check that it is "
            "running and that its workers have this version of gsbridge"
        ) from failure
    finally:
        for future in waiting:
            future.release()


def _threads(client: Any) -> int:
    return int(sum(client.nthreads().values()))


def _result(future: Any, client: Any) -> Any:
    """Wait for a task for as long as the cluster has a worker; Dask reruns what a lost one had."""
    last_staffed = time.monotonic()
    while True:
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            if future.status == "error":
                raise
        if _threads(client):
            last_staffed = time.monotonic()
        elif time.monotonic() - last_staffed > NO_WORKER_SECONDS:
            raise EngineError(
                f"the Dask cluster has had no workers for {NO_WORKER_SECONDS:g} seconds; start some"
            )
