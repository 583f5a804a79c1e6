"""What travels along a graph's links. Messages are immutable: never write to an array in one.

Times are seconds since the session's first sample, counted in samples and gaps.
"""

from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from msgspec import Struct

Array: TypeAlias = np.ndarray
Status: TypeAlias = Literal["warming_up", "ok", "uncertain", "out_of_reference", "bad_signal", "no_signal"]
ChannelState: TypeAlias = Literal["good", "flat", "railed", "noisy", "mains", "missing"]

MESSAGE_TYPES: dict[str, type["Message"]] = {}


class Channel(Struct, frozen=True):
    label: str  # as the source wrote it; empty if it wrote none
    name: str  # "T7" for an electrode, "Fp1-T7" for a bipolar lead, else the label tidied
    kind: str = "eeg"  # eeg, eog, ecg, emg, trigger or misc
    reference: str | None = None  # the common reference, where the source names one
    scale: float | None = 1.0  # microvolts in one of the source's units, already applied; None if unknown


class SetUp(Struct, frozen=True):
    """What a source says of itself, which is enough to tell most amplifiers and caps apart."""

    rate: float
    channels: tuple[str, ...]  # those on the scalp, sorted
    reference: str | None


class Signal(Struct, frozen=True):
    """What a link's samples are. A node's `output` becomes the next node's `signal`."""

    channels: tuple[Channel, ...]
    rate: float
    bands: tuple[tuple[float, float], ...] = ()  # after a filter bank, every channel comes once a band
    window: float | None = None  # seconds, once the signal is cut into windows
    electrodes: tuple[str, ...] = ()  # after a montage: the source's channels that it draws on
    mixing: tuple[tuple[float, ...], ...] = ()  # after a montage: (channels, electrodes) weights
    spare: int = 0  # after a montage: how many of `electrodes` may be lost
    source: SetUp | None = None  # after a montage

    @property
    def columns(self) -> int:
        return len(self.channels) * max(1, len(self.bands))


class Message(Struct, frozen=True):
    """Base of everything on a link. Fields hold numbers, text, arrays, and tuples, dicts or structs of those."""

    type_name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        cls.type_name = f"{cls.__module__}.{cls.__qualname__}"
        MESSAGE_TYPES[cls.type_name] = cls


class Samples(Message, frozen=True):
    data: Array  # (samples, columns) in microvolts, float32 or float64; columns run band by band
    stamps: Array | None = None  # the sender's timestamps, one a sample


class Window(Message, frozen=True):
    start: float
    end: float
    data: Array  # (bands, channels, samples), float64; one band if the signal is unfiltered


class Evidence(Message, frozen=True):
    """A method's running score of the subject, once a clean window, before calibration and abstention."""

    t: float  # the end of that window
    scores: Array | None  # one a class, highest for the likeliest; None while there is nothing to score
    segments: int  # segments, epochs or windows that the score rests on
    unlike: str | None = None  # why the method itself finds the recording unlike its training cohort
    excess: float = 0.0  # how unlike, as a multiple of the method's limit


class Note(Message, frozen=True):
    """Travels in order with the data. Each node sees it in `notice`, and the engine passes it on to the next."""


class Gap(Note, frozen=True):
    """The signal breaks off at `start` and goes on at `end`. No filter, window or segment spans it."""

    start: float
    end: float
    reason: str
    reset: bool = False  # forget the subject's signal so far: the engine gives every node a new state


class Mark(Note, frozen=True):
    t: float
    text: str
    seconds: float = 0.0


class Stall(Note, frozen=True):
    """No samples are coming for now. If any turn out to be lost, a `Gap` follows."""

    t: float
    reason: str


class End(Note, frozen=True):
    t: float


class Contact(Note, frozen=True):
    """The state of the source's EEG channels over the stretch of signal that ends here."""

    start: float
    end: float
    states: dict[str, ChannelState]  # by channel name
    fault: str | None = None  # what is wrong with the whole signal, such as its unit or rate, and the fix
    measured_rate: float | None = None
    mains: tuple[int, ...] = ()  # the mains frequencies that plainly show on some electrode


class Lost(Note, frozen=True):
    """Comes before a stretch in which the montage has put the mean of the other electrodes in the place of these."""

    start: float
    end: float
    states: dict[str, ChannelState]


class Humming(Note, frozen=True):
    """Comes before a window that holds mains hum in spite of the filters."""

    start: float
    end: float
    shares: Array  # of each site's power
    power: Array  # at each site, in no particular unit


class Rejected(Note, frozen=True):
    """Stands in for a window that the gate kept from the method."""

    start: float
    end: float
    reason: str
    lasting: bool  # a fault of electrodes or set-up, rather than a passing artifact


class Report(Message, frozen=True):
    """A message for subscribers. Its fields become the JSON, beside the subject, session and model."""

    topic: ClassVar[str]


class Prediction(Report, frozen=True):
    topic: ClassVar[str] = "prediction"

    t: float
    status: Status
    label: str | None
    scores: dict[str, float] | None
    probabilities: dict[str, float] | None
    segments: int
    clean_seconds: float
    final: bool
    reason: str | None = None  # why there is no label, and what to do
    without: tuple[str, ...] = ()  # the electrodes that were lost in the latest window
    caution: str | None = None  # why this model may not hold for this source


class Progress(Report, frozen=True):
    """Stands in for `Prediction` in a session with no model."""

    topic: ClassVar[str] = "progress"

    t: float
    clean_seconds: float
    changes: int
    last_change: float | None
    channels: dict[str, ChannelState]
    final: bool
    reason: str | None  # why the latest window was left out, or why no signal comes


class SegmentReport(Report, frozen=True):
    topic: ClassVar[str] = "segment"

    start: float
    end: float
    reason: Literal["change", "length", "artifact", "gap", "end"]
    share: dict[str, float]  # by class: the score of this segment alone; the subject's score is the mean of these
    bands: dict[str, dict[str, float]]  # by band ("8-12"), then class: the parts that add up to `share`


class Quality(Report, frozen=True):
    topic: ClassVar[str] = "quality"

    start: float
    end: float
    channels: dict[str, ChannelState]
    rejected: str | None  # why this window was left out
    measured_rate: float | None = None
    paused: bool = False  # the stretch is no window, and is neither clean nor rejected


class Picture(Report, frozen=True):
    """What the monitor draws to explain a score: at most a few hundred points, and no reference subject's name."""

    topic: ClassVar[str] = "picture"

    t: float
    kind: Literal["neighbours", "votes", "fit", "sodp", "embedding", "spectrum", "parts"]
    data: dict[str, Any]


class Clock(Struct):
    """Session time, from sample counts and gaps alone."""

    rate: float
    origin: float = 0.0  # when the signal last went on after a gap
    count: int = 0  # samples since then

    @property
    def t(self) -> float:
        return self.origin + self.count / self.rate

    def follow(self, message: Message) -> None:
        if isinstance(message, Samples):
            self.count += len(message.data)
        elif isinstance(message, Gap):
            self.origin, self.count = message.end, 0
