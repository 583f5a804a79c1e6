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
    """Western text has its accents among plain letters, and too few of them for statistics to go on."""
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def decode(data: bytes) -> str:
    """For text in which a wrong guess at a code page can only misspell a comment or a marker."""
    text = data.decode(unicode_encoding(data) or guess_code_page(data), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
