"""Runs the command line as a user does."""

import signal
import subprocess
import sys

import pytest

STREAMER = [sys.executable, "-m", "streamer"]
WINDOWS = sys.platform == "win32"
INTERRUPTIBLE = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP} if WINDOWS else {"start_new_session": True}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="does to files or processes what only Linux allows")


def interrupt(process):
    """Ctrl-C for a process that was started `**INTERRUPTIBLE`. Windows can send one child Ctrl-Break alone."""
    process.send_signal(signal.CTRL_BREAK_EVENT if WINDOWS else signal.SIGINT)


def streamer(*arguments, status=0, **options):
    result = subprocess.run([*STREAMER, *map(str, arguments)], capture_output=True, text=True, **options)
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result
