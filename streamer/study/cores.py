"""Jobs on this machine's cores.

The processes are loky's, which never import the user's main script: it needs no `__main__` guard, and notebooks work.
"""

import logging
import math
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future
from importlib import import_module
from itertools import count, islice
from typing import Any

from nodes import system
from streamer.study.jobs import NoWorkers
from streamer.threads import ONE_THREAD

_START_UP = 1.5  # seconds that a new worker spends on imports
_MANY = 40  # jobs in one map, such as a cohort's recordings, for which workers start before any is timed
_AHEAD = 8  # results for each core that may wait behind a slow job
_WARM = ("streamer.study.training", "nodes.signal.loops", "nodes.signal.judging")  # what nearly every job imports
_held: dict[int, Callable[[Any], Any]] = {}  # in a worker: the function of the map under way


class Cores:
    """A `Map` that works in this process, and in a worker for each other core once there is enough to do."""

    def __init__(self) -> None:
        from joblib import cpu_count

        self.cores = min(cpu_count(), 60)  # Windows waits on at most 63 handles
        self.pool: Any = None
        self.warming: list[Future[None]] = []
        self.newest: Any = None  # future
        self.maps = count()

    def __call__(self, function: Callable[[Any], Any], jobs: Iterable[Any], /) -> Iterator[Any]:
        total = len(jobs) if isinstance(jobs, Sized) else None
        jobs, spent, last = iter(jobs), 0.0, 0.0
        if total and total >= _MANY:
            self._start()
        # Short jobs are not left waiting for a worker that is still importing.
        for done in count(1):
            if self.pool and (last > _START_UP or all(future.done() for future in self.warming)):
                break
            if not (drawn := list(islice(jobs, 1))):
                return
            began = time.monotonic()
            result = function(drawn[0])
            last = time.monotonic() - began
            spent += last
            yield result
            if self._worth_it(done, total, spent, last):
                self._start()
        yield from self._share(function, jobs)

    def _worth_it(self, done: int, total: int | None, spent: float, last: float) -> bool:
        if done == 1 and last < 6 * _START_UP:
            return False  # the first job pays for imports, and says little of the rest
        left = spent if total is None else min(last, spent / done) * (total - done)
        return left * (1 - 1 / self.cores) > _START_UP

    def _start(self) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        if self.pool is None and self.cores > 1:
            system.start_resource_trackers()
            with system.children_ignore_ctrl_c():
                self.pool = ProcessPoolExecutor(self.cores - 1, initializer=_start_worker, env=ONE_THREAD)
                self.warming = [self.pool.submit(_warm_up) for _ in range(self.cores - 1)]
                self.newest = self.warming[-1]

    def _share(self, function: Callable[[Any], Any], jobs: Iterator[Any]) -> Iterator[Any]:
        """Before each job of its own, this process tops the workers up to two jobs each."""
        from joblib.externals.loky.backend.reduction import dumps
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        token, packed, sent, depth = next(self.maps), bytes(dumps(function)), count(), 2 * (self.cores - 1)
        waiting: deque[tuple[Any, Future[Any]]] = deque()

        def submit(job: Any, again: bool = False) -> Any:
            self.newest = self.pool.submit(_call, token, packed if again or next(sent) < depth else None, job)
            return self.newest

        def oldest() -> Any:
            job, future = waiting.popleft()
            return (future.result() or submit(job, again=True).result())[0]

        try:
            for own in jobs:
                room = depth - sum(not future.done() for _, future in waiting)
                others = [(job, submit(job)) for job in islice(jobs, room)]
                waiting.extend([(own, _here(function, own)), *others])
                while waiting and (waiting[0][1].done() or len(waiting) > _AHEAD * self.cores):
                    yield oldest()
            while waiting:
                yield oldest()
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
            feeder = getattr(getattr(self.pool, "_call_queue", None), "_thread", None)
            self.pool.shutdown(kill_workers=True)
            if feeder:  # it frees the queue's locks, and if Python exits meanwhile, loky warns of a leak
                feeder.join(0.2)
            self.pool = None


def _here(function: Callable[[Any], Any], job: Any) -> Future[tuple[Any]]:
    """An error waits for its turn too, so which one the user sees does not depend on timing."""
    future: Future[tuple[Any]] = Future()
    try:
        future.set_result((function(job),))
    except Exception as error:
        future.set_exception(error)
    return future


def _call(token: int, packed: bytes | None, job: Any) -> tuple[Any] | None:
    """None if this worker has yet to be sent the function."""
    if token not in _held:
        if packed is None:
            return None
        _held.clear()
        _held[token] = pickle.loads(packed)  # from our own parent, through a private pipe
    return (_held[token](job),)


def _start_worker() -> None:
    from joblib.externals.loky import process_executor

    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf  # or loky takes a large cohort for a leak, and restarts us
    system.keep_freed_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops us
    logging.getLogger().addHandler(logging.NullHandler())  # jobs return what the user should hear
    threading.Thread(target=system.exit_after_parent, args=(os.getppid(),), daemon=True).start()


def _warm_up() -> None:
    for module in _WARM:
        import_module(module)
