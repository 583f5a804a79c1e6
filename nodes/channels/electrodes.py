"""The electrodes of the 10-5 system, which holds the 10-10 and 10-20 systems."""

import unicodedata

_ROWS = "N NFp Fp AFp AF AFF F FFC FC FCC C CCP CP CPP P PPO PO POO O OI I"  # front to back
_TEMPORAL = {"FFC": "FFT", "FC": "FT", "FCC": "FTT", "C": "T", "CCP": "TTP", "CP": "TP", "CPP": "TPP"}
_OLD = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


def _row(row: str) -> list[str]:
    """Left to right. From place 7 outwards, the central rows lie over the temporal lobe and take its letter."""

    def side(first: int) -> list[str]:
        places = range(first, 13, 2)
        return [f"{_TEMPORAL.get(row, row) if k > 6 else row}{k}{half}" for k in places for half in ("h", "")]

    return [*reversed(side(1)), f"{row}z", *side(2)]


# T1 and T2 are Silverman's anterior temporal electrodes; CB1 and CB2 are on Neuroscan's caps.
SCALP = {name: k for k, name in enumerate([*(n for row in _ROWS.split() for n in _row(row)), "T1", "T2", "CB1", "CB2"])}
EARS = ("A1", "A2", "M1", "M2")
_SPELLINGS = {name.casefold(): name for name in (*SCALP, *EARS)} | {old.casefold(): new for new, old in _OLD.items()}
_LOOK_ALIKES = str.maketrans("АСМОРТасор", "ACMOPTacop")  # typed on a Cyrillic keyboard


def latin(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)


def electrode(text: str) -> str | None:
    """The modern name of the electrode that `text` spells."""
    return _SPELLINGS.get(latin(text).strip(" .").casefold())


def lead(name: str) -> tuple[str, str] | None:
    """The two electrodes of a bipolar lead such as "Fp1-T3"."""
    first, _, second = name.partition("-")
    plus, minus = electrode(first), electrode(second)
    return (plus, minus) if plus and minus and plus != minus else None


def standard(name: str) -> str:
    """An electrode or lead as a setting may spell it, in the resolver's spelling. Any other name stays as it is."""
    pair = lead(name)
    return "-".join(pair) if pair else electrode(name) or name


def on_scalp(name: str) -> bool:
    return name in SCALP or any(part in SCALP for part in lead(name) or ())


def both_names(name: str) -> str:
    """For messages: "T7 (T3)", since a lab may know either."""
    old = "-".join(_OLD.get(part, part) for part in name.split("-"))
    return name if old == name else f"{name} ({old})"
