"""Jobs on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any


class Cluster:
    def __init__(self, address: str) -> None:
        from distributed import Client

        self.client = Client(address, timeout=5, set_as_default=False)

    def __call__(self, function: Callable[[Any], Any], jobs: Iterable[Any], /) -> Iterator[Any]:
        for future in self.client.map(function, list(jobs), pure=False):
            yield future.result()

    def close(self) -> None:
        self.client.close()
