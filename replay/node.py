"""The replay node: it takes the inlet's place, and sends a recording as an amplifier would have."""

import threading
import time
from collections.abc import Iterable, Iterator

from nodes.messages import Message, Samples
from nodes.node import NodeSettings, Source
from replay.recording import Recording


class Replay(Source):
    class Settings(NodeSettings, frozen=True):
        speed: float | None = None  # a multiple of real time; None is as fast as the graph goes
        chunk: int | None = None  # samples a message

    settings: Settings

    def messages(self, recording: Recording) -> Iterator[Message]:
        smooth = max(1, round(self.signal.rate / 10)) if self.settings.speed else None
        return recording.messages(self.settings.chunk or smooth)

    def paced(self, messages: Iterable[Message], stop: threading.Event) -> Iterator[Message]:
        """The clock starts once the graph has taken the first message, so its start-up causes no burst."""
        due = None
        for message in messages:
            if self.settings.speed and due and isinstance(message, Samples):
                due += len(message.data) / self.signal.rate / self.settings.speed
                stop.wait(due - time.monotonic())
            yield message
            due = due or time.monotonic()
