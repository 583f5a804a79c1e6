"""The command line: it parses, calls one function and prints."""

import sys

from nodes.system import fill_standard_streams
from streamer.threads import use_one_thread


def main() -> None:
    fill_standard_streams()
    use_one_thread()
    try:
        from streamer.cli.app import run

        run()
    except KeyboardInterrupt:
        sys.exit(130)
