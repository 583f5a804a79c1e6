"""Jobs on a Dask cluster. Dask itself runs a killed worker's jobs again on another."""

import hashlib
import logging
import pickle
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from streamer.study.jobs import NoWorkers, in_order

log = logging.getLogger(__name__)
CONNECT_SECONDS, WORKER_SECONDS = 4, 30
_PIECE = 4 << 20  # bytes; Dask objects to a task of more than 10 MB
_DIGEST = f"{__name__}:source_digest"
_RESUME = "The features so far are cached, so the same command resumes."


class Cluster:
    """A `Map` on the workers of the scheduler at `address`."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise NoWorkers('--scheduler needs Dask. Install it: pip install "eeg-streamer[cluster]".') from error
        self.address, self.checked = address, set[str]()
        try:
            if not address.strip():
                raise ValueError("the address is empty")
            self.client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # a malformed address fails in many ways
            raise NoWorkers(
                f"Cannot reach a Dask scheduler at '{address}' ({error}). Give the address that 'dask scheduler' "
                "printed, such as tcp://HOST:8786, or leave out --scheduler to use this machine's cores."
            ) from error
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def __call__(self, function: Callable[[Any], Any], jobs: Iterable[Any], /) -> Iterator[Any]:
        shared = None

        def submit(job: Any) -> Any:
            nonlocal shared
            shared = shared or self.client.submit(_Parcel, self._send(function), pure=False)
            return self.client.submit(_call, shared, self._send(job), pure=False)

        for _, future in in_order(submit, iter(jobs), 4 * self.threads):
            yield self._result(future)

    def close(self) -> None:
        self.client.close()

    def _send(self, value: Any) -> Any:
        """Large values go as tasks. The scheduler can make those again, whereas scattered data dies with its worker."""
        import cloudpickle

        data = cloudpickle.dumps(value)
        if len(data) <= _PIECE:
            return data
        pieces = [self.client.submit(bytes, data[k : k + _PIECE], pure=False) for k in range(0, len(data), _PIECE)]
        return self.client.submit(_joined, *pieces, pure=False)

    def _result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        while True:
            try:
                try:
                    return future.result(timeout=5)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    self._check_workers()
            except KilledWorker as error:
                raise NoWorkers(f"One job killed several workers in turn. Give them more memory. {_RESUME}") from error
            except (CancelledError, CommClosedError) as error:
                raise NoWorkers(f"The Dask scheduler at {self.address} went away. Start it again. {_RESUME}") from error

    def _check_workers(self) -> None:
        """There is a worker, and each has this very release: another's features would differ without a word."""
        if not self.client.nthreads():
            log.info("Waiting for a worker to join the Dask scheduler at %s.", self.address)
            try:
                self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError as error:
                raise NoWorkers(
                    f"The Dask scheduler at {self.address} has had no worker for {WORKER_SECONDS} s. "
                    f"Start one with 'dask worker {self.address}'."
                ) from error
        threads = self.client.nthreads()
        self.threads = max(2, sum(threads.values()))
        if new := sorted(set(threads) - self.checked):
            # Looked up by name, since a worker without the package could not even load a function of ours.
            answers = self.client.run(lambda: pkgutil.resolve_name(_DIGEST)(), workers=new, on_error="return")
            ours = source_digest()
            if wrong := [name for name, it in answers.items() if it != ours and not isinstance(it, OSError)]:
                raise NoWorkers(
                    f"These Dask workers lack eeg-streamer, or have another release of it: {', '.join(wrong)}. "
                    "Install this machine's release on them, and restart them."
                )
            self.checked.update(new)


def source_digest() -> str:
    import nodes
    import replay

    digest = hashlib.sha256()
    for folder in (Path(nodes.__file__).parent, Path(replay.__file__).parent, Path(__file__).parent):
        for file in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class _Parcel:
    """A function as bytes, which each worker unpacks once. Dask frees it when the map is over."""

    def __init__(self, data: bytes) -> None:
        self.data = data

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.data,)

    def __sizeof__(self) -> int:
        return 2 * len(self.data)  # Dask places jobs by the size of what they need

    @cached_property
    def function(self) -> Callable[[Any], Any]:
        return pickle.loads(self.data)  # Dask's own links carry pickles; a cluster is trusted


def _joined(*pieces: bytes) -> bytes:
    return b"".join(pieces)


def _call(parcel: _Parcel, job: bytes) -> Any:
    return parcel.function(pickle.loads(job))
