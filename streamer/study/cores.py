"""Jobs on this machine's cores.

The processes are loky's, which never import the user's main script: it needs no `__main__` guard, and notebooks work.
"""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from itertools import count
from typing import Any

from streamer.study.jobs import NoWorkers, in_order

_START_UP = 3.0  # seconds that a new worker spends on imports
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_held: dict[int, Callable[[Any], Any]] = {}  # in a worker: the function of the map under way


class Cores:
    """A `Map` that works in this process until the work left is worth starting others for."""

    def __init__(self) -> None:
        from joblib import cpu_count

        self.workers = min(cpu_count(), 60)  # Windows waits on at most 63 handles
        self.pool: Any = None
        self.newest: Any = None  # future
        self.maps = count()

    def __call__(self, function: Callable[[Any], Any], jobs: Iterable[Any], /) -> Iterator[Any]:
        total = len(jobs) if isinstance(jobs, Sized) else None
        jobs, spent = iter(jobs), 0.0
        if self.pool is None:
            for done, job in enumerate(jobs, 1):
                began = time.monotonic()
                result = function(job)
                last = time.monotonic() - began
                spent += last
                yield result
                if self._worth_it(done, total, spent, last):
                    break
            else:
                return
        yield from self._spread(function, jobs)

    def _worth_it(self, done: int, total: int | None, spent: float, last: float) -> bool:
        if done == 1 and last < 3 * _START_UP:
            return False  # the first job pays for imports, and says little of the rest
        left = spent if total is None else min(last, spent / done) * (total - done)
        return left * (1 - 1 / self.workers) > _START_UP

    def _spread(self, function: Callable[[Any], Any], jobs: Iterator[Any]) -> Iterator[Any]:
        from joblib.externals.loky import ProcessPoolExecutor
        from joblib.externals.loky.backend.reduction import dumps
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        token, packed, sent = next(self.maps), bytes(dumps(function)), count()

        def submit(job: Any, again: bool = False) -> Any:
            with_function = again or next(sent) < 2 * self.workers
            self.newest = self.pool.submit(_call, token, packed if with_function else None, job)
            return self.newest

        if self.pool is None:
            with _children_ignore_ctrl_c():
                self.pool = ProcessPoolExecutor(self.workers, initializer=_start_worker, env=_ONE_THREAD)
                self.newest = self.pool.submit(int)  # starts them all
        try:
            for job, future in in_order(submit, jobs, 2 * self.workers):
                yield (future.result() or submit(job, again=True).result())[0]
        except TerminatedWorkerError as error:
            raise NoWorkers(
                "A worker process was killed, most likely for want of memory. Use fewer at once by setting the "
                "environment variable LOKY_MAX_CPU_COUNT. The features so far are cached, so the same command resumes."
            ) from error

    def close(self) -> None:
        if self.pool is not None:
            # loky prints a traceback if it is stopped with a job not yet in its queue, which has room for all of ours.
            deadline = time.monotonic() + 5
            while self.newest and not (self.newest.running() or self.newest.done()) and time.monotonic() < deadline:
                time.sleep(0.005)
            self.pool.shutdown(kill_workers=True)
            self.pool = None


def _call(token: int, packed: bytes | None, job: Any) -> tuple[Any] | None:
    """None if this worker has yet to be sent the function."""
    if token not in _held:
        if packed is None:
            return None
        _held.clear()
        _held[token] = pickle.loads(packed)  # from our own parent, through a private pipe
    return (_held[token](job),)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops us
    logging.getLogger().addHandler(logging.NullHandler())  # jobs return what the user should hear
    threading.Thread(target=_follow_parent, args=(os.getppid(),), daemon=True).start()


def _follow_parent(parent: int) -> None:
    if sys.platform == "win32" and (process := multiprocessing.parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


@contextmanager
def _children_ignore_ctrl_c() -> Iterator[None]:
    """Children inherit this, so Ctrl-C cannot make one print a traceback while it is still importing."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        from multiprocessing import resource_tracker

        from joblib.externals.loky.backend import resource_tracker as loky_tracker

        for tracker in (resource_tracker, loky_tracker):
            tracker.ensure_running()  # starting one would lift the mask
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
