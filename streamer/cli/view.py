"""Shows the prediction stream in a terminal: live, as plain lines, or as JSON."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any, TextIO

import msgspec

from nodes.errors import BadInput, suggest
from nodes.publisher import TOPICS
from streamer.cli.lines import line, odds, one_line, outcome, remarks
from streamer.cli.output import console

if TYPE_CHECKING:
    from rich.console import Group

Show = Callable[[str, dict[str, Any]], None]
_COLOURS = {"ok": "green", "warming_up": "cyan", "uncertain": "yellow", "out_of_reference": "magenta"}
_ROWS = 40


def parse_topics(text: str, custom: tuple[str, ...] = ()) -> list[str]:
    topics = [name.strip() for name in text.split(",")]
    for name in topics:
        if name not in (*TOPICS, *custom):
            raise BadInput(f"There is no topic '{name}'. {suggest(name, (*TOPICS, *custom))}")
    return topics


@contextmanager
def showing(topics: list[str], as_json: bool) -> Iterator[Show]:
    """Yields `show(topic, message)`."""
    out = sys.stdout
    if as_json or topics != ["prediction"] or not out.isatty():
        with redirect_stdout(sys.stderr):  # what a node prints stays out of the JSON
            yield _printer(out, topics, as_json)
        return
    from rich.live import Live

    latest: dict[str, dict[str, Any]] = {}

    def show(topic: str, message: dict[str, Any]) -> None:
        if topic == "prediction":
            latest[message["session"]] = message
            if len(latest) > _ROWS and (old := next((key for key, p in latest.items() if p["final"]), None)):
                console().print(line(topic, latest.pop(old)))

    with Live(
        console=console(),
        get_renderable=lambda: overview(list(latest.values())) if latest else "",
        refresh_per_second=4,
    ):
        yield show


@contextmanager
def showing_bedside() -> Iterator[Show]:
    from rich.live import Live

    from streamer.cli.bedside import Bedside

    bedside, unicode = Bedside(), console().encoding.startswith("utf")

    def show(topic: str, message: dict[str, Any]) -> None:
        if last_line := bedside.add(topic, message):
            console().print(last_line)

    with Live(console=console(), get_renderable=lambda: bedside.render(*console().size, unicode), refresh_per_second=4):
        yield show


def overview(predictions: list[dict[str, Any]]) -> "Group":
    """A row each, and the remarks below: in a column, one long reason would push other subjects off the screen."""
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    table = Table("Subject", "Model", "Time", "Clean", "Result", "Probabilities", box=None, header_style="bold")
    notes, has_several_models = [], len({p["model"] for p in predictions}) > 1
    for p in predictions:
        colour = "yellow" if p["label"] and (p.get("without") or p.get("caution")) else _COLOURS.get(p["status"], "red")
        result = Text(outcome(p) + (" final" if p["final"] else ""), colour)
        times = f"{p['t']:.0f} s", f"{p['clean_seconds']:.0f} s"
        table.add_row(one_line(p["subject"]), one_line(p["model"]), *times, result, odds(p))
        if remark := remarks(p):
            whose = f"{p['subject']}, {p['model']}" if has_several_models else p["subject"]
            notes.append(Text.assemble((f"{one_line(whose)}: ", f"bold {colour}"), remark))
    return Group(table, *notes)


def _printer(out: TextIO, topics: list[str], as_json: bool) -> Show:
    def show(topic: str, message: dict[str, Any]) -> None:
        if topic not in topics:
            return
        try:
            out.write(f"{_ascii_json({**message, 'topic': topic}) if as_json else line(topic, message)}\n")
            out.flush()
        except OSError:  # the reader has gone
            os.dup2(os.open(os.devnull, os.O_WRONLY), out.fileno())
            sys.exit()

    return show


def _ascii_json(message: dict[str, Any]) -> str:
    """Escapes make it valid whatever the terminal's code page; msgspec has turned NaN into null."""
    return json.dumps(msgspec.json.decode(msgspec.json.encode(message)))
