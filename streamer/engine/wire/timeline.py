"""What a session's events add up to. The source keeps it, and the supervisor holds a copy for a new source."""

from msgspec import Struct, structs

from nodes.messages import Clock, End, Gap, Mark, Message, Samples, Stall
from replay.records.contents import PAUSED, Unscored

PAUSE_NOTICE = "Scoring is paused. The signal is still being recorded."


class Timeline(Struct):
    clock: Clock
    number: int = 0  # of the next event
    samples: int = 0
    last_stamp: float | None = None
    paused_at: float | None = None
    stalled: bool = False
    ended: bool = False

    def follow(self, message: Message) -> None:
        if isinstance(message, Unscored):
            message = message.samples
        self.clock.follow(message)
        if isinstance(message, Samples):
            self.samples += len(message.data)
            self.stalled = False
            if message.stamps is not None and len(message.stamps):
                self.last_stamp = float(message.stamps[-1])
        elif isinstance(message, Stall):
            if message.reason == PAUSE_NOTICE:
                self.paused_at = message.t
            else:
                self.stalled = True
        elif isinstance(message, Gap) and message.reason == PAUSED:
            self.paused_at = None
        self.ended |= isinstance(message, End)
        self.number += 1

    def copy(self) -> "Timeline":
        return structs.replace(self, clock=structs.replace(self.clock))


def by_operator(message: Message) -> bool:
    """Whether a person or their program put it there: a mark, a reset, or the start or end of a pause."""
    if isinstance(message, Gap):
        return message.reset or message.reason == PAUSED
    return isinstance(message, Mark) or (isinstance(message, Stall) and message.reason == PAUSE_NOTICE)
