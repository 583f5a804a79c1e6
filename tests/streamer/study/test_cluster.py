import json
import os
import socket
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from nodes.errors import BadInput
from nodes.hints import Hints
from replay.cohorts import read_cohort
from replay.selection import Selection
from streamer.graph.config import load_graph
from streamer.study import cluster, features
from streamer.study.jobs import serial
from streamer.study.validation.evaluation import evaluate
from streamer.study.validation.folds import Design
from streamer.study.workers import job_map

pytest.importorskip("distributed")

SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as s:
        print(s.address, flush=True)
        await s.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
async def main():
    async with distributed.Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as w:
        print(w.address, flush=True)
        await w.finished()
asyncio.run(main())
"""


class Dask:
    """A real scheduler and its workers, each a process on loopback."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.address = self._start(SCHEDULER)

    def add_worker(self):
        self._start(WORKER, self.address)
        return self.processes[-1]

    def _start(self, script, *arguments):
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        command = [sys.executable, "-c", script, *arguments]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, **pipes))
        return self.processes[-1].stdout.readline().strip()

    def close(self):
        for process in self.processes:
            process.kill()
            process.communicate()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    started = Dask(tmp_path_factory.mktemp("dask"))
    started.add_worker()
    yield started
    started.close()


def test_a_cluster_gives_the_local_result_though_a_worker_is_killed_midway(dask, small, tmp_path, monkeypatch):
    def scores(cache, **options):
        monkeypatch.setenv("STREAMER_CACHE", str(tmp_path / cache))
        done = evaluate(read_cohort(small), [load_graph("mi-kernel")], Hints(), Design(4, 4), **options)
        outcomes = done.results[0].trial.outcomes
        return np.array([one.scores for one in outcomes]), [one.status for one in outcomes]

    def kill_midway(task, done, total):
        if task.endswith("folds") and done == 2:
            victim.kill()
            victim.wait()

    victim = dask.add_worker()
    there, here = scores("there", scheduler=dask.address, progress=kill_midway), scores("here")
    assert victim.poll() is not None
    np.testing.assert_allclose(there[0], here[0], atol=1e-9, rtol=0)
    assert there[1] == here[1]


def test_large_shared_data_outlives_the_worker_that_held_it(dask):
    victim, shared = dask.add_worker(), np.arange(2_000_000)  # 16 MB, which as one task would make Dask warn
    with job_map(dask.address) as run:
        results = run(partial(np.take, shared), range(40))
        first = next(results)
        victim.kill()
        assert [first, *results] == list(range(40))


def test_jobs_run_in_the_workers_and_arrive_as_they_were_sent(dask):
    with job_map(dask.address) as run:
        results = list(run(lambda job: (job, os.getpid()), [(abs, -1), {"key": [1]}]))  # the first looks like a task
    assert [job for job, _ in results] == [(abs, -1), {"key": [1]}]
    assert os.getpid() not in {pid for _, pid in results}


def test_a_recording_that_workers_cannot_see_is_read_here(dask, rows, fresh_cache, monkeypatch, caplog):
    file = rows[0][0]
    take = features.open_take(file, Selection(), Hints(), file.name)
    graph = load_graph("mi-kernel", {"montage.channels": ["O1", "O2", "Cz"]})
    monkeypatch.chdir(file.parent)  # the workers are elsewhere, so to them this relative path leads nowhere
    with job_map(dask.address) as run:
        found = features.extract(graph, [replace(take, source=type(file)(file.name))], run)
    assert "this machine reads them" in caplog.text
    monkeypatch.setenv("STREAMER_CACHE", str(fresh_cache / "other"))
    assert found[0].packed == features.extract(graph, [take], serial)[0].packed != []


def test_workers_of_another_release_are_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster, "source_digest", lambda: "another")
    with pytest.raises(BadInput, match=r"another release of it: tcp://127\.0\.0\.1"), job_map(dask.address):
        pass


def test_a_scheduler_with_no_worker_and_one_that_goes_away(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    dask = Dask(tmp_path)
    try:
        with pytest.raises(BadInput, match="no worker"), job_map(dask.address):
            pass
        dask.add_worker()
        with pytest.raises(BadInput, match="went away"), job_map(dask.address) as run:
            for _ in run(json.dumps, range(100)):
                dask.processes[0].kill()
    finally:
        dask.close()


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}", "tcp://127.0.0.1:port", ""])
def test_an_unreachable_scheduler_is_named(address, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # ours, and never listening
        address = address.format(ours.getsockname()[1])
        with pytest.raises(BadInput, match=f"Cannot reach a Dask scheduler at '{address}'"), job_map(address):
            pass
