"""Runs the command line as a user does."""

import subprocess
import sys

STREAMER = [sys.executable, "-m", "streamer"]


def streamer(*arguments, status=0, **options):
    result = subprocess.run([*STREAMER, *map(str, arguments)], capture_output=True, text=True, **options)
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result
