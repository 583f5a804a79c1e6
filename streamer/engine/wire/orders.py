"""All that defines a session."""

from msgspec import Struct

from nodes.hints import Hints


class Live(Struct, frozen=True, tag=True):
    stream: str
    markers: tuple[str, ...] = ()
    duration: float | None = None
    record: str | None = None  # its path; None if none is wanted


class File(Struct, frozen=True, tag=True):
    path: str
    start: float | None = None
    stop: float | None = None
    annotation: str | None = None
    speed: float | None = None  # None is as fast as the graph goes
    chunk: int | None = None


class Order(Struct, frozen=True):
    session: str
    subject: str
    source: Live | File
    hints: Hints

    @property
    def live(self) -> Live | None:
        return self.source if isinstance(self.source, Live) else None
