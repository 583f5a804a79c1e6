"""Numbers as people and spreadsheets write them: with decimal commas, grouped thousands or other digits."""

import math
import re
from unicodedata import normalize

from replay.tables import is_missing

_NUMBER = re.compile(r"[-+−]?(?:(?:\d[\d.,']{0,40})?\d\.?|[.,]\d+)(?:e[-+]?\d+)?|[-+]?(?:nan|inf|infinity)", re.I)
_SPELLING = str.maketrans({"−": "-", "\xa0": None, "\u202f": None})


def plain_digits(cell: str) -> str:
    """Without the no-break spaces that group thousands, and with ASCII's digits and minus sign."""
    return cell.strip() if cell.isascii() else normalize("NFKC", cell.translate(_SPELLING)).strip()


def is_number(cell: str) -> bool:
    return len(cell) < 80 and bool(_NUMBER.fullmatch(plain_digits(cell)))


def to_number(cell: str, decimal: str) -> float:
    text, group = plain_digits(cell).replace("'", ""), "." if decimal == "," else ","
    if is_missing(text):
        return math.nan
    if group in text and not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{decimal}]\d*)?", text):
        raise ValueError(cell)
    return float(text.replace(group, "").replace(",", "."))


def number_or_nan(cell: str) -> float:
    """For a lone cell, in which a comma is the decimal mark unless a point follows it."""
    try:
        return to_number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    except ValueError:
        return math.nan
