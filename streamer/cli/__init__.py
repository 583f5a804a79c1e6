"""The command line: it parses, calls one function and prints."""

import os
import sys


def main() -> None:
    # Our matrices are small and the cores are shared out by process, so BLAS threads would only spin.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        from streamer.cli.app import run

        run()
    except KeyboardInterrupt:
        sys.exit(130)
