"""The terminal's live view of sessions that have no model: electrodes, traces, clean seconds and change points."""

from collections import deque
from typing import Any

import numpy as np
from rich.console import Group
from rich.text import Text

from streamer.cli.lines import one_line, progress_line

_SECONDS = 2.0  # of each trace
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.-~^"  # for a terminal with a legacy code page
_COLOURS = {"good": "green", "mains": "yellow", "noisy": "yellow"}
_CAPTION = 23  # columns
_NARROWEST = 38


class Bed:
    def __init__(self, subject: str) -> None:
        self.subject = subject
        self.progress: dict[str, Any] | None = None
        self.states: dict[str, str] = {}
        self.traces: deque[dict[str, Any]] = deque(maxlen=16)

    def rows(self, width: int, height: int, bars: str) -> list[Text]:
        """With too little room, the channels stand in columns, and then those that are not good come first."""
        heading = progress_line(self.progress, electrodes=False) if self.progress else one_line(self.subject)
        if not (traces := list(self.traces)) or height < 2:
            return [Text(progress_line(self.progress) if self.progress else heading, "bold")]
        data = np.concatenate([np.array(trace["data"], float) for trace in traces], axis=-1)
        channels = list(zip(traces[-1]["channels"], data[..., -round(_SECONDS * traces[-1]["rate"]) :], strict=True))
        columns = max(1, min(-(-len(channels) // (height - 1)), width // _NARROWEST))
        if len(channels) > (room := columns * (height - 1)):
            channels = sorted(channels, key=lambda channel: self._state(channel[0]) == "good")[:room]
        cells = [self._cell(name, trace, width // columns - _CAPTION - 1, bars) for name, trace in channels]
        count = -(-len(cells) // columns)
        return [Text(heading, "bold"), *(Text(" ").join(cells[row::count]) for row in range(count))]

    def _state(self, name: str) -> str:
        return self.states.get(name) or self.states.get(f"channel {name}", "")

    def _cell(self, name: str, trace: np.ndarray, width: int, bars: str) -> Text:
        state, trace = self._state(name), np.nan_to_num(trace)
        trace = trace[np.linspace(0, len(trace) - 1, max(1, width)).astype(int)]
        span = float(np.ptp(trace))
        levels = ((trace - trace.min()) / (span or 1) * (len(bars) - 1)).round().astype(int)
        caption = f"{one_line(name):7.7} {state:7} {min(span, 9999):4.0f}uV "
        return Text.assemble((caption, _COLOURS.get(state, "red")), "".join(bars[level] for level in levels))


class Bedside:
    def __init__(self) -> None:
        self._beds: dict[str, Bed] = {}

    def add(self, topic: str, message: dict[str, Any]) -> str | None:
        """Gives a line to leave on the terminal when a session ends."""
        if topic not in ("progress", "quality", "trace"):
            return None
        bed = self._beds.setdefault(message["recording"], Bed(message["subject"]))
        if topic == "trace":
            bed.traces.append(message)
        elif topic == "quality":
            bed.states = message["channels"]
        elif message["final"]:
            del self._beds[message["recording"]]
            return progress_line(message)
        else:
            bed.progress = message
        return None

    def render(self, width: int, height: int, unicode: bool) -> Group:
        beds = list(self._beds.values())
        each, bars = (height - 1) // max(1, len(beds)), _BARS if unicode else _PLAIN_BARS
        return Group(*(row for bed in beds for row in bed.rows(width, each, bars)))
