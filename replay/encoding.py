"""Which encoding a text file is in."""

import codecs
import re

from nodes.text import marked_encoding

CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp1256", "cp932", "gbk", "cp949", "cp850", "mac_roman")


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
