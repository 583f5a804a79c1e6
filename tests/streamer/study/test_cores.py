import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import wait
from contextlib import closing
from functools import partial

import psutil
import pytest

from nodes.errors import BadInput
from streamer.study import cores
from streamer.study.jobs import serial, tracked
from streamer.study.workers import job_map

SCRIPT = """
import os, signal, threading
from streamer.study import cores

print("script", flush=True)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it for a background job
cores._START_UP = 0
def job(number):
    if number:
        os.write(1, b"working\\n")
        threading.Event().wait()

run = cores.Cores()
run.cores = 2
try:
    list(run(job, range(30)))
except KeyboardInterrupt:
    pass
finally:
    run.close()
"""


@pytest.fixture(scope="module")
def pool():
    with pytest.MonkeyPatch.context() as patch, closing(cores.Cores()) as run:
        patch.setattr(cores, "_START_UP", 0)
        run.cores = 3
        list(run(abs, range(3)))
        wait(run.warming)
        yield run


def test_small_jobs_start_no_process():
    with job_map() as run:
        assert set(run(lambda _: os.getpid(), range(20))) == {os.getpid()}


def test_many_jobs_start_the_workers_at_once_but_do_not_wait_for_them():
    with closing(cores.Cores()) as run:
        run.cores = 2
        assert set(run(lambda _: os.getpid(), range(cores._MANY))) == {os.getpid()}
        assert run.pool


def test_results_come_in_order_from_this_process_and_others(pool):
    results = list(pool(lambda number: (number**2, os.getpid()), iter(range(40))))
    assert [square for square, _ in results] == [number**2 for number in range(40)]
    assert {pid for _, pid in results} > {os.getpid()}


def test_a_worker_unpacks_what_jobs_share_once_and_never_keeps_it_for_another_map(pool):
    for name in ("first", "second"):
        results = list(pool(partial(lambda seen, job: (seen.append(job), seen[0], len(seen)), [name]), range(60)))
        assert {first for _, first, _ in results} == {name}
        assert sum(count == 2 for *_, count in results) <= 3  # once in each worker, and once here


def test_jobs_are_drawn_only_as_needed(pool):
    jobs = iter(range(1000))
    results = pool(abs, jobs)
    assert [next(results) for _ in range(5)] == list(range(5))
    assert next(jobs) < 40


def test_the_first_job_s_bad_input_reaches_the_caller_wherever_it_ran(pool):
    def job(number):
        if number:
            raise BadInput(f"job {number}")

    with pytest.raises(BadInput, match="job 1"):
        list(pool(job, range(9)))


def test_stopping_with_jobs_still_to_come_is_quiet(monkeypatch):
    monkeypatch.setattr(cores, "_START_UP", 0)
    with closing(cores.Cores()) as run:  # an exception in the pool's thread would fail the test
        run.cores, parent = 2, os.getpid()
        results = run(lambda number: os.getpid() == parent or threading.Event().wait(), range(30))
        assert [next(results) for _ in range(2)] == [True] * 2


def test_a_worker_that_dies_gets_a_message(monkeypatch):
    monkeypatch.setattr(cores, "_START_UP", 0)
    with closing(cores.Cores()) as run, pytest.raises(BadInput, match="memory"):
        run.cores, parent = 2, os.getpid()
        list(run(lambda number: os.getpid() == parent or os._exit(1), range(4)))


def test_progress_counts_results():
    heard = []
    assert list(tracked(serial, lambda *told: heard.append(told), "task")(abs, [-1, -2])) == [1, 2]
    assert heard[:3] == [("task", 0, 2), ("task", 1, 2), ("task", 2, 2)]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_script_needs_no_main_guard_and_leaves_no_worker_behind(how, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], start_new_session=True, **pipes) as script:
        lines = [script.stdout.readline() for _ in range(3)]
        children = psutil.Process(script.pid).children()
        os.killpg(script.pid, signal.SIGINT) if how == "ctrl-c" else script.kill()
        _, errors = script.communicate(timeout=60)  # the pipes close only once every child is gone
    assert lines == ["script\n", "working\n", "working\n"]
    assert len(children) >= 2
    assert errors == "" or how == "kill"
