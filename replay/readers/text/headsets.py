"""What the text exports of OpenBCI and Muse headsets mean by their columns."""

import re

from nodes.channels.resolve import Declared
from replay.numerals import is_number
from replay.readers.contents import Unreadable
from replay.readers.text.columns import Meaning
from replay.readers.text.layout import Layout
from replay.tables import key

MUSE_RATES = (220.0, 256.0, 500.0)


def openbci(layout: Layout, rate: float | None) -> Meaning | None:
    """The GUI writes a sample counter, the EEG in microvolts, other sensors, then timestamps."""
    preamble, names = "\n".join(layout.preamble), [key(name) for name in layout.names]
    exg = [k for k, name in enumerate(names) if re.fullmatch(r"e[xe]gchannel\d+", name)]
    if not (re.search(r"%\s*OpenBCI", preamble, re.I) or (exg and names[0] == "sampleindex")):
        return None
    row = layout.rows[len(layout.rows) // 2]
    numeric = [k for k, cell in enumerate(row) if is_number(cell)]
    if exg:
        time = next((k for k in numeric if k < len(names) and names[k] == "timestamp"), None)
    else:
        time = next((k for k in numeric[-1:] if re.match(r"\d{10}|1[.,]\d+e\+?(9|12)", row[k], re.I)), None)
        # The oldest files do not count their channels: a board has 4, 8 or 16, and three more sensors.
        stated = re.search(r"Number of channels\s*=\s*(\d{1,4})", preamble, re.I)
        spare = len(numeric) - 1 - (time is not None)
        fitting = (size for size in (4, 8, 16) if size == spare or size + 3 <= spare)
        count = int(stated[1]) if stated else max(fitting, default=spare)
        if not 0 < count <= spare:
            raise Unreadable(f"its header counts {count} channels, but its rows hold {spare}. Export it again.")
        exg = list(range(1, count + 1))
    markers = tuple(k for k, name in enumerate(names) if name.startswith("marker"))
    channels = {k: Declared(layout.names[k], "eeg", "uV") for k in exg}
    for k in numeric:
        if exg[-1] < k < len(names) and k != time and not names[k].startswith(("notused", "other", "timestamp")):
            channels[k] = Declared(layout.names[k], "trigger" if k in markers else "misc")
    return Meaning("OpenBCI", channels, time, markers, 0, rate)


def brainflow(layout: Layout) -> Meaning | None:
    """The GUI's second file has no header: a counter, the EEG, other sensors, Unix time and a marker."""
    row = layout.rows[len(layout.rows) // 2]
    count = {15: 4, 24: 8, 32: 16}.get(len(row))  # Ganglion, Cyton, and Cyton with Daisy
    if layout.headed or not count or not re.fullmatch(r"\d{1,3}\.0+ [12]\d{9}\.\d+", f"{row[0]} {row[-2]}"):
        return None
    channels = {k: Declared("", "eeg", "uV") for k in range(1, count + 1)}
    return Meaning("OpenBCI", channels, len(row) - 2, (len(row) - 1,), 0)


def muse(layout: Layout) -> Meaning | None:
    """muselsl and BlueMuse write the four electrodes by name; Mind Monitor writes RAW_TP9 among its band powers."""
    names = [key(name) for name in layout.names]
    electrodes = [k for k, name in enumerate(names) if name.removeprefix("raw") in ("tp9", "af7", "af8", "tp10")]
    time = next((k for k, name in enumerate(names) if name in ("timestamp", "timestamps")), None)
    if "deltatp9" in names and not electrodes:
        raise Unreadable("it holds band powers but no raw EEG. Record again with Mind Monitor's raw data switched on.")
    auxiliary = [k for k, name in enumerate(names) if "aux" in name]
    markers = tuple(k for k, name in enumerate(names) if name.startswith("marker") or name == "elements")
    known = len(electrodes) + len(auxiliary) + len(markers) + 2 >= len(names) or "rawtp9" in names
    if len(electrodes) != 4 or time is None or not known:
        return None
    channels = {
        k: Declared(layout.names[k], "eeg" if k in electrodes else "misc", "uV") for k in electrodes + auxiliary
    }
    return Meaning("Muse", channels, time, markers)


def muse_rate(measured: float | None) -> float:
    if measured is None:
        return 256.0
    if measured < 100:
        raise Unreadable(
            f"it holds {measured:.3g} rows a second, not the raw EEG. Record again with the interval set to 'Constant'."
        )
    nearest = min(MUSE_RATES, key=lambda rate: abs(rate - measured))
    return nearest if abs(nearest / measured - 1) < 0.03 else 256.0
