"""Our matrices are small and the cores are shared out by process, so a library's own threads would only spin."""

import os

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def use_one_thread() -> None:
    """Call before numpy is imported. Child processes inherit it, and what the user has set stays."""
    for variable, value in ONE_THREAD.items():
        os.environ.setdefault(variable, value)
