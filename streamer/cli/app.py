"""Gathers the commands, and turns errors into exit statuses."""

import importlib
import io
import logging
import pkgutil
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer

from nodes.errors import BadInput
from nodes.text import printable
from streamer.cli import commands
from streamer.cli.arguments import expand, spread


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"eeg-streamer {version('eeg-streamer')}")
        raise typer.Exit


def _own_flags(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None: ...


def build_app(only: str | None = None) -> typer.Typer:
    app = typer.Typer(
        help="A real-time engine for EEG-based diagnosis research.",
        callback=_own_flags,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        command = getattr(importlib.import_module(f"{commands.__name__}.{name}"), str(name))
        app.command(name, short_help=command.__doc__)(command)  # or the list of commands cuts it off
    return app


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
    group: Any = typer.main.get_command(build_app(arguments[0] if arguments else None))
    if arguments and arguments[0] in group.commands:
        arguments[1:] = expand(arguments[1:], group.commands[arguments[0]])
    try:
        group(arguments, prog_name="streamer")
    except BadInput as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
