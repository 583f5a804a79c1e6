"""Checks a config's keys and values against their types, and says in plain words what is wrong."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgspec

from nodes.errors import BadInput, suggest


@dataclass(frozen=True)
class FlagValue:
    """A value from the command line, where only its setting can tell whether 12 is text, or Cz,Pz a list."""

    text: str
    value: Any

    def fitting(self, kind: Any) -> Any:
        for reading in (self.value, self.text, [self.value], [part.strip() for part in self.text.split(",")]):
            with suppress(msgspec.ValidationError):
                msgspec.convert(reading, kind)
                return reading
        return self.value


def refuse_unknown(table: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            raise BadInput(f"there is no key '{key}'. {suggest(key, known)}")


def convert(table: Mapping[str, Any], kind: Any) -> Any:
    types = {field.name: field.type for field in msgspec.structs.fields(kind)}
    table = {key: v.fitting(types.get(key, Any)) if isinstance(v, FlagValue) else v for key, v in table.items()}
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        fault, _, place = str(error).partition(" - at `$.")
        key = re.split(r"[\[.`]", place)[0]
        fault = fault.replace("`", "").rstrip(".")
        if not key:
            raise BadInput(f"{fault}.") from error
        allowed = msgspec.inspect.type_info(types.get(key, Any))
        choices = f" {suggest(str(table[key]), map(str, allowed.values))}" if hasattr(allowed, "values") else ""
        raise BadInput(f"'{key}' cannot be {table[key]!r:.80}. {fault}.{choices}") from error
