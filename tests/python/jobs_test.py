"""Jobs, here and on a real Dask cluster of two processes on the loopback address."""
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import pointsweep as ps

STEPS = ["strays", "normals:k=auto"]


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def plain(command, tiles):
    command("run", tiles, "-o", "plain/", "-s", STEPS[0], "-s", STEPS[1])
    return files_in("plain")


@pytest.fixture
def client(tmp_path_factory):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                      scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                      worker_dashboard_address="127.0.0.1:0",
                      local_directory=tmp_path_factory.mktemp("dask")) as cluster, Client(cluster) as made:
        yield made


def test_a_local_job_is_done_once(tiles, plain):
    first, second = (ps.run(tiles, "clean/", STEPS, job="night", shards=3) for _ in range(2))
    assert files_in("clean") == plain
    assert first["outputs_written"] == second["outputs_reused"] == len(plain)


def test_dask_gives_the_plain_bytes_though_a_worker_is_lost(tiles, plain, client):
    class Fault(WorkerPlugin):
        """Kills the worker that first starts a certain shard."""

        def transition(self, key, start, finish, **_):
            if key.startswith("compute1-2-") and finish == "executing" and not os.path.exists(marker):
                Path(marker).touch()
                os.kill(os.getpid(), signal.SIGKILL)

    marker = os.path.abspath("killed")
    client.register_plugin(Fault())
    report = ps.run(tiles, "clean/", STEPS, job="night", shards=4, executor=client)
    assert os.path.exists(marker) and files_in("clean") == plain
    assert report["points_in"] == 30_000 and report["outputs_written"] == len(plain)
    assert Path("night/logs/compute1-2.log").exists()
    assert ps.run(tiles, "clean/", STEPS, job="night", executor=client)["outputs_written"] == 0


def test_a_failed_task_gives_its_error(tiles, client):
    victim = max(Path(tiles).iterdir(), key=os.path.getsize)
    data = bytearray(victim.read_bytes())
    data[len(data) // 2:len(data) // 2 + 2000] = bytes(2000)
    victim.write_bytes(data)
    with pytest.raises(ps.InputError, match=f"task survey.*{victim.name}"):
        ps.run(tiles, "clean.laz", STEPS, job="night", executor=client)
    assert not os.path.exists("clean.laz")


def test_tasks_that_always_die_are_named(tiles, client):
    def break_program():
        ps._jobs.PROGRAM = dying

    dying = os.path.abspath("dying")
    Path(dying).write_text(f"#!/bin/sh\necho $4 >> {dying}.calls\nkill -9 $$\n")
    os.chmod(dying, 0o755)
    client.run(break_program)
    with pytest.raises(ps.ResourceError, match="task survey-.*signal 9"):
        ps.run(tiles, "clean.laz", STEPS, job="night", executor=client)
    calls = Path("dying.calls").read_text().split()
    assert all(call.startswith("survey") for call in calls) and max(map(calls.count, calls)) == 3


def test_an_executor_must_be_a_client(tiles):
    with pytest.raises(ps.UsageError, match="dask"):
        ps.run(tiles, "clean/", STEPS, job="night", executor=ThreadPoolExecutor(1))
