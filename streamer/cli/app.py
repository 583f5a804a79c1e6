"""Gathers the commands, and turns errors into exit statuses."""

import importlib
import io
import logging
import pkgutil
import sys
from contextlib import suppress

import typer

from nodes.errors import BadInput
from nodes.text import printable
from streamer.cli import commands

_MANY = ("--stream", "--subject", "--markers")  # these take several values, as in `--stream a b`


def build_app(only: str | None = None) -> typer.Typer:
    app = typer.Typer(
        help="A real-time engine for EEG-based diagnosis research.",
        callback=lambda: None,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        app.command(name)(getattr(importlib.import_module(f"{commands.__name__}.{name}"), str(name)))
    return app


def spread(arguments: list[str]) -> list[str]:
    """Repeats a flag before each of its values, which is the form that typer parses."""
    many = {"run": _MANY, "evaluate": ("--config",)}.get(arguments[0] if arguments else "", ())
    if arguments[:1] == ["evaluate"] and arguments[1:2] and arguments[1].startswith("-"):
        many = ()  # the cohort comes later, and must not be taken for a config
    spread_out: list[str] = []
    for word in arguments:
        if not word.startswith("-") and len(spread_out) > 2 and spread_out[-2] in many:
            spread_out.append(spread_out[-2])
        spread_out.append(word)
    return spread_out


class _Stderr(logging.Handler):
    """Looks `sys.stderr` up for each line, so that lines land above a live view."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno == logging.WARNING else ""
        with suppress(OSError):  # a closed terminal must not cost a session its end
            print(prefix + printable(self.format(record)), file=sys.stderr, flush=True)


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Windows pipes use a legacy code page
    for package in ("streamer", "replay", "nodes"):
        logging.getLogger(package).addHandler(_Stderr())
        logging.getLogger(package).setLevel(logging.INFO)
    arguments = spread(sys.argv[1:])
    try:
        build_app(arguments[0] if arguments else None)(arguments, prog_name="streamer")
    except BadInput as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
