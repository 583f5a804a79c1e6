"""Which encoding a text file is in."""

import codecs

from nodes.text import marked_encoding


def unicode_encoding(head: bytes) -> str | None:
    """The Unicode form that `head` is in, or None for a legacy code page. `head` may end inside a character."""
    encoding = marked_encoding(head)
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return None
    return encoding


def decode(data: bytes) -> str:
    """For text in which a wrong guess at a code page can only misspell a comment or a marker."""
    return data.decode(unicode_encoding(data) or "cp1252", "replace").replace("\r\n", "\n").replace("\r", "\n")
