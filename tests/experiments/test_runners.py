"""Solves that die, hang or swell, here and on a real Dask cluster, and clusters that fail."""

import gc
import os
import socket
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import distributed
import psutil
import pytest

from efteam_ext import GameError
from efteam_ext.experiments import runners, tasks, worker
from efteam_ext.experiments.table import read_table

OPTIONS = {"gap": None, "backend": "cbc", "team": None, "adversary": None, "time_limit": 60}
HEALTHY = tasks.plan(tasks.grid([3], [3], [1.0], [0, 1, 2, 3], {2: 1}, 0), ["tmecom"], **OPTIONS)
MEMORY = 1e9


def doing(name, code, **options):
    """A task that runs some code in place of reading a game, and is solved if that ends."""
    load = f"exec({code!r}) or __import__('efteam_ext.generators').generators.example(2)"
    source = SimpleNamespace(name=name, parameters={}, load=partial(eval, load, {}))
    return tasks.Task(source, "tmecom", OPTIONS | options)


HANGS = doing("hangs", "import time; time.sleep(600)", time_limit=0)
COMPILED = doing(
    "finds the kernels ready",
    "from efteam_ext.solvers.compiling import jit;"
    "assert set(jit.all_kernels()) <= set(jit.compiled)",
)


def statuses(rows):
    rows = list(rows)
    assert len(rows) == len({(row["game"], row["concept"]) for row in rows})
    return {row["game"]: row["status"] for row in rows if row["status"] != "optimal"}, len(rows)


def test_only_what_crashes_alone_is_a_crash(tmp_path, monkeypatch):
    monkeypatch.setattr(runners, "_seconds", lambda task: task.options["time_limit"])
    mark = str(tmp_path / "mark")
    once = doing("once", f"import os\nif not os.path.exists({mark!r}): os.mkdir({mark!r}); 1 / 0")
    rows = list(runners.locally([COMPILED, doing("always", "1 / 0"), once, *HEALTHY, HANGS], 1))
    assert statuses(rows) == ({"always": "crashed", "hangs": "timeout"}, 8)
    assert rows[-2]["message"] == "ZeroDivisionError: division by zero"


def test_tls_without_certificates_says_how_to_give_them(tmp_path, efteam, monkeypatch):
    ends = []
    monkeypatch.setattr(distributed.Client, "__del__", lambda client: ends.append(client.status))
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tls://127.0.0.1:{server.getsockname()[1]}"
        status, _, error = efteam("experiment", "-o", tmp_path / "t.csv", "--scheduler", address)
    assert status == 2 and "no certificates" in error and "TLS__CLIENT__KEY" in error
    gc.collect()
    assert set(ends) == {"closed"}  # Any other client would wait for its scheduler.


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, kernels):
    """A scheduler that blames all of a dead worker's tasks, and 1 GB workers that lack HiGHS."""
    folder, members = tmp_path_factory.mktemp("cluster"), []
    (folder / "highsbox.py").write_text("raise ImportError")
    environment = os.environ | {
        "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0",
        "PYTHONPATH": os.pathsep.join([str(folder), *sys.path]),
    }

    def start(kind, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *arguments]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "scheduler.json"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        members.append(
            psutil.Popen(command, stderr=subprocess.DEVNULL, cwd=folder, env=environment)
        )

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--memory-limit", str(MEMORY))
        contact = str(folder / "scheduler.json")
        with distributed.Client(scheduler_file=contact, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=client.scheduler.address, client=client, members=members)
    finally:
        for member in members:
            if member.poll() is None:
                member.kill()
            member.wait()


# These share the cluster, and wear it down in this order.


def test_a_missing_extra_stops_the_run_and_is_no_row(cluster, tmp_path, efteam):
    table = tmp_path / "runs.csv"
    command = ["experiment", "-o", table, "--depths", 3, "--nu", 1, "--seeds", 0]
    command += ["--scheduler", cluster.address]
    status, _, error = efteam(*command, "--backend", "highs")
    assert status == 2 and "on the Dask worker tcp://127.0.0.1" in error and "highsbox" in error
    assert read_table(str(table))[1] == []
    assert efteam(*command)[0] == 0
    assert statuses(read_table(str(table))[1]) == ({}, 3)


def test_a_worker_that_cannot_read_a_task_stops_the_run(cluster, monkeypatch):
    kind = type("Source", (), {"__module__": "only_here"})
    monkeypatch.setitem(sys.modules, "only_here", SimpleNamespace(Source=kind))
    unknown = replace(HEALTHY[0], source=kind())
    with pytest.raises(GameError, match="cannot run a task .ModuleNotFoundError.*this release"):
        list(runners.on_cluster([unknown], cluster.address))


def test_a_hung_solve_is_ended_and_memory_is_the_workers(cluster, monkeypatch):
    monkeypatch.setattr(runners, "_seconds", lambda task: task.options["time_limit"])
    check = f"import sys; assert 0.3 < sys._getframe(2).f_locals['memory_limit'] < {MEMORY / 1.5e9}"
    rows = runners.on_cluster([COMPILED, doing("checks", check), *HEALTHY, HANGS], cluster.address)
    assert statuses(rows) == ({"hangs": "timeout"}, 7)


def test_a_solve_that_swells_is_killed_and_too_small_a_worker_is_no_row():
    swells = doing("swells", "import time; held = b'1' * 600_000_000; time.sleep(600)")
    row = worker.attempt(swells, worker.Limits(60, 1e8, 7e8), lambda: True)
    assert (row["status"], row["message"]) == ("crashed", "it needs more than the worker's 0.7 GB")
    with pytest.raises(GameError, match="no solve can start: .*limit is 0.001 GB"):
        worker.attempt(HEALTHY[0], worker.Limits(60, 1e6, 1e6), lambda: True)


def test_a_stopped_run_leaves_no_solve_behind(cluster, tmp_path):
    mark = tmp_path / "pid"
    code = f"import os, time; os.mkdir({str(mark)!r} + str(os.getpid())); time.sleep(600)"
    rows = runners.on_cluster([HEALTHY[0], doing("hangs", code)], cluster.address)
    next(rows)
    while not os.listdir(tmp_path):
        time.sleep(0.02)
    solving = psutil.Process(int(os.listdir(tmp_path)[0].removeprefix("pid")))
    rows.close()
    solving.wait(30)


def test_a_dead_worker_costs_its_tasks_nothing_and_the_last_one_stops_the_run(cluster, monkeypatch):
    doomed = cluster.members[1].pid
    code = f"import os, time\nif os.getppid() == {doomed}: os.kill({doomed}, 9); time.sleep(600)"
    rows = runners.on_cluster([doing(f"task {i}", code) for i in range(8)], cluster.address)
    assert statuses(rows) == ({}, 8)
    assert len(cluster.client.nthreads()) == 1
    monkeypatch.setattr(runners, "_NO_WORKERS", 0)
    slow = doing("kills", "import os, time; os.kill(os.getppid(), 9); time.sleep(600)")
    with pytest.raises(GameError, match="lost all of its workers"):
        list(runners.on_cluster([slow], cluster.address))


def test_a_lost_scheduler_stops_the_run(cluster, monkeypatch):
    def kill_it(watch):
        if cluster.members[0].poll() is None:
            cluster.members[0].terminate()

    monkeypatch.setattr(runners._WorkerWatch, "check", kill_it)
    with pytest.raises(GameError, match="lost the Dask scheduler"):
        list(runners.on_cluster(HEALTHY, cluster.address))
