"""A seed gives one result on any workers, and no failure leaves anyone waiting."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import joblib
import psutil
import pytest

import gsbridge as gb
from gsbridge import _parallel
from gsbridge._api.simulation import ranges
from gsbridge.errors import EngineError, PlanError

PLAN = gb.Plan(
    looks={"times": [1.5, 3]},
    efficacy={"alpha": 0.025},
    scenarios={
        "design": {
            "accrual": {"duration": 2, "subjects": 100},
            "control_hazard": 0.5,
            "hazard_ratio": 0.6,
        }
    },
)


def simulated(**options):
    result = gb.simulate(PLAN, trials=4000, seed=3, keep_trials=True, **options)
    return [table.to_csv() for table in (result.table, result.summary, result.trials)]


@pytest.fixture(scope="module")
def serial():
    return simulated()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def tasks_run(client):
    counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    return sum(counts.values())


def test_local_workers(serial):
    assert simulated(jobs=2) == serial


def test_r_workers(live_r):
    tables = [gb.simulate(PLAN, trials=30, seed=3, jobs=n, engine="r").table for n in (1, 2)]
    assert tables[0].equals(tables[1])


def test_a_cluster_by_address_or_as_the_joblib_backend(client, serial):
    before = tasks_run(client)
    assert simulated(scheduler=client.scheduler.address) == serial
    between = tasks_run(client)
    with joblib.parallel_config(backend="dask", client=client):
        assert simulated() == serial
    assert before < between < tasks_run(client)


def test_a_plan_error_in_a_worker_stays_one(client):
    plan = PLAN.replace(
        futility={"beta": 0.2, "effect": 1.5},
        looks={"times": [1.5, 3], "max_information": 12},
        scenarios={"other": PLAN.to_dict()["scenarios"]["design"]},
    )
    with pytest.raises(PlanError, match="no better than the null"):
        gb.simulate(plan, "other", trials=500, seed=1, scheduler=client)


def test_a_worker_killed_mid_run(client, serial, monkeypatch):
    victim, merged, killed = next(iter(client.run(os.getpid).values())), ranges.merged, []

    def merge_and_kill(*tallies):
        if not killed:
            killed.append(psutil.Process(victim))
            killed[0].kill()
        return merged(*tallies)

    monkeypatch.setattr(ranges, "merged", merge_and_kill)
    assert simulated(scheduler=client) == serial
    assert victim not in client.run(os.getpid, on_error="ignore").values()


def test_a_cluster_without_workers(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(_parallel, "NO_WORKER_SECONDS", 0.1)
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": quiet}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        pytest.raises(EngineError, match="no workers"),
    ):
        simulated(scheduler=cluster)


def test_an_unreachable_scheduler(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(_parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # bound, so that nothing else can be listening there
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(EngineError, match="no Dask scheduler answered"):
            simulated(scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    with pytest.raises(PlanError, match="scheduler must be"):
        simulated(scheduler=4)


def test_a_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(EngineError, match=r"gsbridge\[dask\]"):
        simulated(scheduler=object())


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupt_leaves_no_workers():
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from gsbridge import Plan, simulate\n"
        "from gsbridge._api.simulation import ranges\n"
        "ranges.merged = lambda first, second: print('running', flush=True) or second\n"
        f"try: simulate({PLAN!r}, trials=10**9, seed=1, jobs=2)\n"
        "except KeyboardInterrupt: print('stopped', flush=True); input()\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        children = []
        try:
            assert process.stdout.readline() == "running\n"
            children = psutil.Process(process.pid).children()
            workers = [child for child in children if "popen_loky" in " ".join(child.cmdline())]
            assert len(workers) == 2
            process.send_signal(signal.SIGINT)
            assert "stopped\n" in iter(process.stdout.readline, "")
            assert not psutil.wait_procs(workers, timeout=10)[1]
        finally:
            for each in (process, *children):
                with suppress(psutil.NoSuchProcess):
                    each.kill()
