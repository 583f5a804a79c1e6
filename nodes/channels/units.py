"""Units of voltage, as amplifiers, files and people spell them."""

import math
import re
import unicodedata

from nodes.errors import BadInput

# After NFKC and case folding. "\x83ê" is Shift JIS's mu read as Latin-1; "â" and "î¼" come of UTF-8 read likewise.
_PREFIXES = {
    **dict.fromkeys(("u", "μ", "micro", "mikro", "mc", "âμ", "î1⁄4", "\x83ê", "\ufffd"), 1.0),
    **dict.fromkeys(("m", "milli"), 1e3),
    **dict.fromkeys(("n", "nano"), 1e-3),
    "": 1e6,
}
_CYRILLIC = {"мкв": "uv", "мв": "mv", "в": "v"}
_VOLTAGE = re.compile(r"(?P<size>[\d.]+(?:e[-+]?\d+)?)?\*?(?:(?P<prefix>.*?)-?(?P<volt>v|volts?))?")
_OTHER = re.compile(
    r"(deg|°|degrees?)?(c|f|celsius)?(/s)?|k|[munμ]?(s|siemens)|m?g|m/s.*|rad/s|%|percent|bool(ean)?|bpm|hz|k?ohms?|[kmμ]?ω"
    r"|mmhg|cmh2o|m?bar|k?pa|m?l(/.*)?|[fpnuμ]?t(/c?m)?|seconds?|aru|bs"
)


def _plain(unit: str) -> str:
    text = re.sub(r"[\s\0()\[\]_]", "", unicodedata.normalize("NFKC", unit[:80]).casefold())
    return _CYRILLIC.get(text, text)


def microvolts(unit: str) -> float | None:
    """Microvolts in one `unit`, such as "mV", "microvolts" or "0.1 uV". A bare number is microvolts a count."""
    match = _VOLTAGE.fullmatch(_plain(unit))
    if not match or not (match["size"] or match["volt"]):
        return None
    try:
        scale = float(match["size"] or 1) * (_PREFIXES[match["prefix"]] if match["volt"] else 1)
    except (KeyError, ValueError):
        return None
    return scale if 0 < scale < math.inf else None


def stated_microvolts(unit: str, where: str = "--unit") -> float:
    """The scale of a unit that the user gave."""
    if scale := microvolts(unit):
        return scale
    raise BadInput(
        f"{where} cannot be {unit!r:.60}. Write uV, mV, V, nV, or the microvolts in a count, such as 0.0298."
    )


def measures_something_else(unit: str) -> bool:
    """Whether `unit` is one of temperature, acceleration or the like. An unknown unit may still be a voltage."""
    text = _plain(unit)
    return bool(text and _OTHER.fullmatch(text))
