"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from nodes.text import marked_encoding

CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp1256", "cp932", "gbk", "cp949", "cp850", "mac_roman")
# Labels and annotations are too short for statistics, but draw on few words: eyes, open, closed, EEG, microvolts.
_TELLING_WORDS = {
    "cp1251": r"глаз|закр|откр|відкр|очі|ээг|экг|мкв|гиперв|фотост|\b(фон|г[оз]|[оз]г)\b",
    "cp866": r"глаз|закр|откр",
    "koi8_r": r"глаз|закр|откр",
    "cp932": r"[開閉]眼|安静|過呼吸|光刺激",
    "gbk": r"[睁闭]眼|静息|过度换气|闪光",
    "big5": r"[睜閉張]眼",
    "cp949": r"눈 ?[을감뜨뜸]|[개폐]안",
    "cp1253": r"μάτια|ματια|κλειστ|ανοι[κχ]τ",
    "cp1250": r"zamknię|zavř|otevř|\boči\b|închi",
    "cp1254": r"kapalı|açık",
}


def unicode_encoding(head: bytes, whole: bool = True) -> str | None:
    """The Unicode form of `head`, or None for a legacy code page. Unless `whole`, it may end inside a letter."""
    if (encoding := marked_encoding(head)) != "utf-8-sig" or head.startswith(codecs.BOM_UTF8):
        return encoding
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder(encoding)().decode(head, final=whole)
    except UnicodeDecodeError:
        return None
    return encoding


def guess_code_page(data: bytes) -> str:
    as_utf8 = data.decode(errors="replace")
    if 3 * as_utf8.count("\ufffd") < len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):
        return "utf-8"  # with a stray byte
    for page, words in _TELLING_WORDS.items():
        if re.search(words, data[: 1 << 16].decode(page, "replace"), re.IGNORECASE):
            return page
    # Western text has its accents among plain letters, and too few of them for statistics to go on.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    has_micro = re.search(rb"\W\xb5V\b", data)
    pages = [page for page in CODE_PAGES if not has_micro or b"\xb5".decode(page, "replace") == "µ"]
    # Any bytes pass for half-width katakana, which hardly anyone writes.
    likely = (match for match in from_bytes(data, cp_isolation=pages) if not re.search("[｡-ﾟ]", str(match)))
    return next((match.encoding for match in likely), "cp1252")


def decode(data: bytes) -> str:
    """For text in which a wrong guess at a code page can only misspell a comment or a marker."""
    text = data.decode(unicode_encoding(data) or guess_code_page(data), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_all(fields: Sequence[bytes], warnings: list[str]) -> list[str]:
    """A binary file's texts. Those that are not UTF-8 share a code page, and a warning shows how it reads."""
    legacy = [field for field in dict.fromkeys(fields) if not _is_utf8(field)]
    page = guess_code_page(b"\n".join(legacy)) if legacy else "utf-8"
    guessed = {field: field.decode(page, "replace") for field in legacy}
    if legacy:
        warnings.append(f"its text is not UTF-8. Read as {page}, it has {guessed[legacy[0]][:60]!r}.")
    return [guessed[field] if field in guessed else field.decode() for field in fields]


def decode_escaped(texts: Sequence[str], warnings: list[str]) -> list[str]:
    """The same, for texts that were read as UTF-8 with `surrogateescape`."""
    return decode_all([text.encode(errors="surrogateescape") for text in texts], warnings)


def other_readings(text: str) -> Iterator[str]:
    """What `text` may have been meant to say, had its code page been guessed wrongly."""
    pages = () if text.isascii() else {*CODE_PAGES, *_TELLING_WORDS, "latin-1"}
    for guessed in pages:
        with suppress(UnicodeEncodeError):
            data = text.encode(guessed)
            yield from (data.decode(page, "replace") for page in pages)


def _is_utf8(field: bytes) -> bool:
    return field.decode(errors="ignore").encode() == field
