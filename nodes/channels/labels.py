"""Reading one channel's label."""

import re
import unicodedata
from typing import NamedTuple

from nodes.channels.electrodes import EARS, electrode, latin

_PREFIX = re.compile(r"(eeg|ээг|pol|raw)[\s_:.-]*", re.IGNORECASE)
_PAIR = re.compile(r"([a-z]{1,3}\d{0,2}h?|[a-z]{1,3}z)[\s.]*[-–—−_:/(\s][\s(-]*(.+?)[\s.)]*", re.IGNORECASE)
_COPY = re.compile(r"(?<=\S)-\d$")  # mne numbers repeated labels
_UNIT = re.compile(r"\s*[(\[]([uμmn]? ?V|(micro|milli)? ?volts?)[)\]]$", re.IGNORECASE)
_DUMMY = re.compile(rf"({_PREFIX.pattern})?([-–—_.*?]+|not used|unused|n/?c)(-\d+)?", re.IGNORECASE)
_REFERENCES = {
    "": r"ref\d?|r|rf|reference|gnd|g2|com|cms|org|0v?",
    "ears": r"le|aa|ax|lm|a12|m12|ears?|linked.*|[(]?[am]1([-+/,&\s]*| and )[am]2[)]?(/2)?",
    "average": r"av|avg|ave|avr|ar|car|(common )?average( reference)?|averef",
}
_WORD = r"(?<![a-z])(?:{})(?![a-z])"
_KINDS = {
    "eog": r"eog|эог|" + _WORD.format(r"[vh]eo[lrud]?|[lr]oc|eye|e[12]-[am][12]|[lsi]o[12]"),
    "ecg": r"e[ck]g|экг",
    "emg": r"emg|эмг|" + _WORD.format("chin|leg"),
    "trigger": r"trig|marker|annotation|" + _WORD.format("status|sti|stim|events?|trg|mark|mk|mkidx|sync|ttl"),
    "misc": r"\$|accel|gyro|counter|time.?stamp|interpolat|battery|impedance|saturation|validation|quality|"
    + _WORD.format(
        r"aux|acc[xyz]?|[xyz].?dir|mag[xyz]?|time|index|sample|packet|package|resp\w*|temp|temperature|gsr|eda|ppg|"
        r"plet\w*|pulse|spo2|sao2|hr|erg|ergo|photic|bio|misc|analog|digital|other|dc|light|airflow|snore|thorax|"
        r"abdomen|position|ibi|bursts|suppr|exg\d"
    ),
}
_KIND_PATTERNS = {kind: re.compile(pattern) for kind, pattern in _KINDS.items()}


class Reading(NamedTuple):
    text: str  # the label, tidied
    electrode: str | None = None
    against: str | None = None  # an electrode, "ears" or "average"
    kind: str | None = None  # None if the label does not say


def read_label(label: str) -> Reading:
    printable = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFKC", label[:200]))
    text = " ".join(printable.split()).strip("\"' ").rstrip(". ")
    if is_dummy(printable):
        return Reading(text, kind="misc")
    body = _UNIT.sub("", text)
    if prefix := _PREFIX.match(body):
        body = body[prefix.end() :]
    for candidate in (latin(body), _COPY.sub("", latin(body))):
        if name := electrode(candidate):
            return Reading(text, name)
        if (pair := _PAIR.fullmatch(candidate)) and (name := electrode(pair[1])):
            against = read_reference(pair[2])
            if against is not None:
                return Reading(text, name, against or None)
    return Reading(text, kind=kind_in(text))


def is_dummy(label: str) -> bool:
    """Clinical systems keep a montage's blank lines as channels named "-"."""
    return bool(_DUMMY.fullmatch(label.strip()[:200]))


def read_reference(text: str) -> str | None:
    """An electrode, "ears", "average", "" for a reference that has no name, or None if `text` is no reference."""
    plain = latin(text).strip().casefold()
    named = (name for name, pattern in _REFERENCES.items() if re.fullmatch(pattern, plain))
    return electrode(_PREFIX.sub("", plain, count=1)) or next(named, None)


def kind_in(text: str) -> str | None:
    """The kind other than EEG that a label or a declared type names."""
    plain = text.casefold()
    return next((kind for kind, pattern in _KIND_PATTERNS.items() if pattern.search(plain)), None)


def is_common(reference: str | None) -> bool:
    """Whether a channel against `reference` is referential whatever the other channels are against."""
    return reference in (None, "ears", "average", *EARS)
