"""A study reads each recording several times, in several processes. The user hears each warning once."""

import logging
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from nodes.errors import BadInput

_LISTED = 20
_LOGGERS = [logging.getLogger(name) for name in ("streamer", "replay", "nodes")]


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.get_ident()
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread and record.getMessage() not in self.lines:
            self.lines.append(record.getMessage())


class _FirstTime(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        new = record.getMessage() not in self.seen
        self.seen.add(record.getMessage())
        return new


@contextmanager
def collected() -> Iterator[list[str]]:
    """Yields the warnings that this thread logs meanwhile. Whoever collects them must log them again."""
    collector = _Collector()
    for logger in _LOGGERS:
        logger.addHandler(collector)
    try:
        yield collector.lines
    finally:
        for logger in _LOGGERS:
            logger.removeHandler(collector)


@contextmanager
def each_once() -> Iterator[list[str]]:
    """Keeps repeated lines from the log meanwhile, and yields the warnings."""
    ours = [handler for logger in _LOGGERS for handler in logger.handlers if not isinstance(handler, _Collector)]
    # Python shows warnings by its last resort only while no handler is set, and we are about to set one.
    fallback = [logging.lastResort] if logging.lastResort and not ours and not logging.root.handlers else []
    # A job's warning comes again under another package's name, so the packages' handlers share what they have seen.
    filters = dict.fromkeys(ours, _FirstTime()) | {other: _FirstTime() for other in logging.root.handlers + fallback}
    for handler, first_time in filters.items():
        handler.addFilter(first_time)
    for handler in fallback:
        logging.root.addHandler(handler)
    try:
        with collected() as lines:
            yield lines
    finally:
        for handler, first_time in filters.items():
            handler.removeFilter(first_time)
        for handler in fallback:
            logging.root.removeHandler(handler)


def listing(lines: Iterable[str]) -> str:
    """One indented line each, cut short where there are many."""
    lines = list(lines)
    more = [f"and {len(lines) - _LISTED} more"] if len(lines) > _LISTED else []
    return "".join(f"\n  {line}" for line in lines[:_LISTED] + more)


def unreadable(faults: Sequence[str], recordings: int) -> BadInput:
    return BadInput(
        f"{len(faults)} of {recordings} recordings cannot be read. Mend them, or take them out of the cohort:"
        + listing(dict.fromkeys(faults))
    )
