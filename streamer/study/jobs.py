"""What every way of running a study's jobs shares.

A map's function travels to each worker once, so bind what the jobs share with `functools.partial`.
"""

import copyreg
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from itertools import islice
from typing import Any, TypeAlias

from nodes.errors import BadInput
from nodes.scorer import Map
from streamer.graph.graph import Graph, build_graph

Progress: TypeAlias = Callable[[str, int, int], None]  # task, done, total

# A worker builds the graph anew, which loads any node that lives in a user's own file.
copyreg.pickle(Graph, lambda graph: (build_graph, (graph.name, graph.table())))


class NoWorkers(BadInput):
    """The fault lies with the cores or the cluster, and not with one config or recording: the whole study stops."""


def serial(function: Callable[[Any], Any], jobs: Iterable[Any], /) -> Iterator[Any]:
    return map(function, jobs)


def silent(task: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


def tracked(run: Map, progress: Progress, task: str) -> Map:
    """`run`, reporting each result to `progress`."""

    def reporting(function: Callable[[Any], Any], jobs: Iterable[Any], /) -> Iterator[Any]:
        total = len(jobs) if isinstance(jobs, Sized) else None
        if total:
            progress(task, 0, total)
        done = 0
        for done, result in enumerate(run(function, jobs), 1):
            progress(task, done, total or done + 1)
            yield result
        if done:
            progress(task, done, done)

    return reporting


def in_order(submit: Callable[[Any], Any], jobs: Iterator[Any], ahead: int) -> Iterator[tuple[Any, Any]]:
    """(job, future) in the jobs' order, with at most `ahead` under way, so that memory stays bounded."""
    waiting = deque((job, submit(job)) for job in islice(jobs, ahead))
    while waiting:
        yield waiting.popleft()
        waiting.extend((job, submit(job)) for job in islice(jobs, 1))
