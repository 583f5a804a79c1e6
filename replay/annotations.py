"""What an annotation's words mean: a break in the signal, a remark on the apparatus, or else a subject's condition.

The patterns match `plain_words`.
"""

import re
from collections import Counter
from collections.abc import Sequence
from unicodedata import normalize

# Our own. mne leaves out what begins with BAD.
GAP = "BAD_gap"  # "BAD_gap: the reason", in an export
MISSING = "BAD_missing"  # "BAD_missing: Cz" stands for NaN in EDF
CHANGE = "change point"
UNPLACED = "BAD_unplaced markers"  # over a stretch whose markers are lost, or may belong elsewhere

_TYPED = r"(?:[a-z ]+/)?"  # BrainVision puts a type before the text, as in "Comment/boundary"
# These stand on the very sample: EEGLAB's, mne's, BrainVision's and EGI's, which survive conversion to other formats.
SPLICES = re.compile(
    _TYPED + r"((bad |edge )?boundary|(new segment|dc correction|dc reset)(/.*)?|break cnt|epoc|(data )?discontinuity"
    r"|(data|recording|acquisition) break|buffer overflow|lost ?samples\b.*)"
)
# These lie over stand-in samples.
FILLERS = re.compile(r"bad (gap|acq skip|disconnection)|(recording|data|signal|time) gap|(data|signal) los[st]\b")
# These are entries in a recorder's log, timed less exactly.
_RECORDER = "(?:recording|rec|eeg|acquisition|amplifier|headbox)"
_BY_WHOM = r"(?: by .*|[.!])?"
STOPS = re.compile(
    _TYPED + rf"({_RECORDER} (pause[ds]?|stop(ped|s)?|end(ed|s)|interrupted|disconnected)"
    rf"|(pause|stop|end of) {_RECORDER}){_BY_WHOM}"
)
RESUMPTIONS = re.compile(
    _TYPED + rf"({_RECORDER} (resume[ds]?|(re)?start(ed|s)?|reconnected)|(resume|(re)?start( of)?) {_RECORDER}"
    rf"|(segment: )?rec start\b.*){_BY_WHOM}"
)
_REMARKS = re.compile(
    _TYPED + rf"({CHANGE}|bad( .*)?|impedance( .*)?|imp check .*|a1\+a2 o(n|ff)|reset o(n|ff)|sync( on| off)?"
    r"|montage ?:.*|(gain/filter|gain|filter|montage) changed?|video recording o(n|ff)|.*\b(acticap|controlbox)\b.*)"
)


def missing_texts(labels: Sequence[str]) -> list[str]:
    """For each channel, the annotation that stands for its NaN. A label that repeats gets its channel's number."""
    counts = Counter(labels)
    return [f"{MISSING}: {label}" + f" ({k})" * (counts[label] > 1) for k, label in enumerate(labels, 1)]


def plain_words(text: str) -> str:
    """An annotation, as it is compared with others."""
    return " ".join(normalize("NFKC", text).casefold().replace("_", " ").split())


def is_break(text: str) -> bool:
    return bool(FILLERS.match(words := plain_words(text)) or SPLICES.fullmatch(words))


def is_housekeeping(text: str) -> bool:
    """Whether an annotation is about the apparatus or the signal, and so ends no condition of the subject's."""
    return bool(_REMARKS.fullmatch(words := plain_words(text)) or RESUMPTIONS.fullmatch(words))
