"""Spreads jobs over the local cores, or over a Dask cluster."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from threadpoolctl import threadpool_limits

from nodes.scorer import Map
from streamer.study.cluster import Cluster
from streamer.study.cores import Cores


@contextmanager
def job_map(scheduler: str | None = None) -> Iterator[Map]:
    """The local cores, or the Dask cluster at `scheduler`. No worker that it starts outlives it."""
    # One thread, as in the workers, so that a result does not depend on where it was computed.
    with closing(Cores() if scheduler is None else Cluster(scheduler)) as run, threadpool_limits(1):
        yield run
