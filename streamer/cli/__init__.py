"""The command line: it parses, calls one function and prints."""

import atexit
import gc
import sys

from nodes.system import fill_standard_streams, keep_freed_memory
from streamer.threads import use_one_thread


def main() -> None:
    fill_standard_streams()
    use_one_thread()
    keep_freed_memory()
    atexit.register(gc.freeze)  # or Python walks through every library's objects once more before it exits
    try:
        from streamer.cli.app import run

        run()
    except KeyboardInterrupt:
        sys.exit(130)
