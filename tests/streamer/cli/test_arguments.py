from importlib.metadata import version

import typer

from streamer.cli.app import build_app
from streamer.cli.arguments import expand, spread
from tests import commands

COMMANDS = typer.main.get_command(build_app()).commands


def test_a_flag_takes_several_values():
    assert spread(["run", "--stream", "a", "b", "--json"]) == ["run", "--stream", "a", "--stream", "b", "--json"]
    assert spread(["replay", "--model", "m", "file"]) == ["replay", "--model", "m", "file"]


def test_wildcards_are_expanded_among_files_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.edf", "a.edf", "c [1].bdf"):
        (tmp_path / name).touch()
    words = ["--json", "*.edf", "c [1].*", "--annotation", "*", "none*"]
    expanded = ["--json", "a.edf", "b.edf", "c [1].bdf", "--annotation", "*", "none*"]
    assert list(expand(words, COMMANDS["replay"])) == expanded
    assert list(expand(["stop", "*"], COMMANDS["control"])) == ["stop", "*"]


def test_version():
    assert commands.streamer("--version").stdout == f"eeg-streamer {version('eeg-streamer')}\n"
