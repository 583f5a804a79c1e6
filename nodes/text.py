"""Text from people: the TOML files that they write, and names on their way to a message."""

import codecs
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nodes.errors import BadInput

MAX_TOML_BYTES = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def marked_encoding(head: bytes) -> str:
    """The encoding that a byte-order mark announces, or else UTF-8."""
    return next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TOML_BYTES + 1)
        if len(data) > MAX_TOML_BYTES:
            raise BadInput(f"{path} is larger than 1 MiB, the limit for a TOML file. Is it the right file?")
        return tomllib.loads(data.decode(marked_encoding(data)).replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadInput(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise BadInput(f"{path} is not valid TOML: {error}. Mend that line.") from error


def some(names: Iterable[object], most: int = 8) -> str:
    """A list for a message, cut short."""
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a name cannot steer the terminal. Line breaks stay."""
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)
