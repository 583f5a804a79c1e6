"""All that defines a session."""

from msgspec import Struct, json

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.text import printable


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

    def __post_init__(self) -> None:
        try:
            json.encode(self)
        except UnicodeEncodeError as error:  # such as a file name from another system's archive
            name = printable(error.object)
            raise BadInput(f"'{name:.300}' is not text in this system's encoding. Give it another name.") from error

    @property
    def live(self) -> Live | None:
        return self.source if isinstance(self.source, Live) else None
