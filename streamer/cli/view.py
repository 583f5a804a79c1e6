"""Shows the prediction stream in a terminal: a live table, plain lines, or JSON."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any, TextIO

import msgspec

from nodes.errors import BadInput, suggest
from nodes.publisher import TOPICS
from nodes.text import printable

if TYPE_CHECKING:
    from rich.table import Table

Show = Callable[[str, dict[str, Any]], None]
_COLOURS = {"ok": "green", "warming_up": "cyan", "uncertain": "yellow", "out_of_reference": "magenta"}
_ROWS = 40


def parse_topics(text: str | None, custom: tuple[str, ...] = ()) -> list[str]:
    topics = [name.strip() for name in (text or "prediction").split(",")]
    for name in topics:
        if name not in (*TOPICS, *custom):
            raise BadInput(f"There is no topic '{name}'. {suggest(name, (*TOPICS, *custom))}")
    return topics


def _text(value: Any) -> str:
    return printable(str(value)).replace("\n", " ")


def _odds(prediction: dict[str, Any]) -> str:
    # Beside any other status, a probability would read as a label.
    shown = prediction.get("probabilities") if prediction["status"] in ("ok", "uncertain") else None
    return _text("  ".join(f"{name} {p:.0%}" for name, p in (shown or {}).items()))


def _outcome(prediction: dict[str, Any]) -> str:
    return _text(prediction["label"] or f"({prediction['status'].replace('_', ' ')})")


def line(topic: str, message: dict[str, Any]) -> str:
    if topic != "prediction":
        return f"{topic}: {msgspec.json.encode(message).decode()}"
    parts = (
        f"{_text(message['subject'])}  {message['t']:6.1f} s",
        _text(message["model"]),
        ("FINAL " if message["final"] else "") + _outcome(message),
        _odds(message),
        f"{message['clean_seconds']:.0f} s clean",
        _text(message.get("reason") or ""),
    )
    return "  ".join(filter(None, parts))


def _table(latest: dict[str, dict[str, Any]]) -> "Table":
    from rich.table import Table
    from rich.text import Text

    table = Table("Subject", "Model", "Time", "Clean", "Result", "Probabilities", "Note", box=None, header_style="bold")
    for p in list(latest.values()):
        result = Text(_outcome(p) + (" final" if p["final"] else ""), _COLOURS.get(p["status"], "red"))
        times = f"{p['t']:.0f} s", f"{p['clean_seconds']:.0f} s"
        table.add_row(_text(p["subject"]), _text(p["model"]), *times, result, _odds(p), _text(p.get("reason") or ""))
    return table


@contextmanager
def showing(topics: list[str], as_json: bool, on_closed: Callable[[], None] = sys.exit) -> Iterator[Show]:
    """Yields `show(topic, message)`. `on_closed` is called if whoever reads our output goes away."""
    out = sys.stdout
    if as_json or topics != ["prediction"] or not out.isatty():
        with redirect_stdout(sys.stderr):  # what a node prints stays out of the JSON
            yield _printer(out, topics, as_json, on_closed)
        return
    from rich.live import Live

    from streamer.cli.output import console

    latest: dict[str, dict[str, Any]] = {}

    def show(topic: str, message: dict[str, Any]) -> None:
        if topic == "prediction":
            latest[message["session"]] = message
            if len(latest) > _ROWS and (old := next((key for key, p in latest.items() if p["final"]), None)):
                console().print(line(topic, latest.pop(old)))

    with Live(console=console(), get_renderable=lambda: _table(latest) if latest else "", refresh_per_second=4):
        yield show


def _printer(out: TextIO, topics: list[str], as_json: bool, on_closed: Callable[[], None]) -> Show:
    def show(topic: str, message: dict[str, Any]) -> None:
        if topic not in topics:
            return
        text = _ascii_json({**message, "topic": topic}) if as_json else line(topic, message)
        try:
            out.write(f"{text}\n")
            out.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), out.fileno())
            on_closed()

    return show


def _ascii_json(message: dict[str, Any]) -> str:
    """Escapes make it valid whatever the terminal's code page; msgspec has turned NaN into null."""
    return json.dumps(msgspec.json.decode(msgspec.json.encode(message)))
