"""The manual's examples run, its flags exist and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from replay.simulator import simulate
from streamer.cli.app import build_app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
COMMANDS = typer.main.get_command(build_app()).commands


def named(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return FENCE.findall(page.read_text("utf-8"))


@pytest.mark.parametrize("page", [p for p in PAGES if any(b[0] in ("sh", "python") for b in blocks(p))], ids=named)
def test_the_examples_run(page, cohort, model_file, tmp_path):
    shutil.copytree(cohort.parent, tmp_path / "cohort")
    shutil.copy(model_file, tmp_path / "my.model")
    simulate(99, "slowed").write_edf(tmp_path / "new.edf")
    for language, title, text in blocks(page):
        if title:
            (tmp_path / title).write_text(text, "utf-8")
        elif language in ("sh", "python"):
            for command in [["-c", text]] if language == "python" else commands_in(text):
                result = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
                assert result.returncode == 0, f"{text}\n{result.stderr}"


def commands_in(block):
    """Python's arguments for each line of an `sh` block. They need no shell, and so work on Windows too."""
    for program, *words in filter(None, (shlex.split(line, True) for line in block.replace("\\\n", " ").splitlines())):
        yield {"streamer": ["-m", "streamer"], "python": []}[program] + words


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_flags_links_and_toml_are_right(page):
    text, faults = page.read_text("utf-8"), []
    for language, _, block in blocks(page):
        if language == "toml":
            tomllib.loads(block)
        for line in re.findall(r"^\$ streamer (.*)", block.replace("\\\n", " "), re.MULTILINE):
            name, *words = shlex.split(line, comments=True)
            flags = {flag for parameter in COMMANDS[name].params for flag in parameter.opts}
            faults += [
                f"{name} {word}" for word in words if re.fullmatch(r"--?[a-z][\w-]*", word) and word not in flags
            ]
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            faults.append(f"{path}#{anchor}")
    assert not faults


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
