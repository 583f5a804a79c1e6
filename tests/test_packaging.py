"""The project works when installed outside the checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
PACKAGES = ("streamer", "replay", "nodes", "configs")


def shipped(folder):
    return {path.relative_to(folder) for name in PACKAGES for path in (folder / name).rglob("*") if path.is_file()}


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout to install from")
def test_the_demo_runs_from_a_wheel_and_a_git_url_gives_the_same_files(tmp_path):
    wheel, git = tmp_path / "from-wheel", tmp_path / "from-git"
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    for source, target in ((next(tmp_path.glob("*.whl")), wheel), (f"git+{ROOT.as_uri()}", git)):
        subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", target, source], check=True)
    committed = subprocess.check_output(["git", "ls-tree", "-r", "--name-only", "HEAD", *PACKAGES], cwd=ROOT, text=True)
    assert shipped(git) == set(map(Path, committed.splitlines()))
    assert shipped(wheel) >= {path for path in shipped(git) if (ROOT / path).exists()}

    env = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"} | {"PYTHONPATH": str(wheel)}

    def run(*arguments):
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=env, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    assert run("-c", "import configs; print(configs.FOLDER)").strip() == str(wheel / "configs")
    final = json.loads(run("-m", "streamer", "demo", "--speed", "30", "--json").splitlines()[-1])
    assert (final["label"], final["final"]) == ("slowed", True)


def test_a_users_files_may_be_named_like_our_packages(model_file, cohort, tmp_path):
    (tmp_path / "nodes.py").touch()
    (tmp_path / "replay.py").write_text("import sys, streamer; print(streamer.replay(*sys.argv[1:])[-1]['label'])")
    command = [sys.executable, "replay.py", cohort.with_name("sim01.edf"), model_file]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "typical\n"
    clash = subprocess.run(
        [sys.executable, "-c", "import nodes, streamer"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "nodes.py was imported as that. Rename it." in clash.stderr
