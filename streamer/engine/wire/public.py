"""What the engine and its clients agree on."""

from typing import Annotated
from urllib.parse import quote

from msgspec import Meta

MAX_REQUEST_BYTES = 1 << 16
MAX_NAME = 200
Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME)]


def topic_of(name: str, subject: str | None) -> bytes:
    """The closing slash keeps a subscriber to `s1` from getting `s10`."""
    return (name if subject is None else f"{name}/{quote(subject, safe='')}/").encode()
