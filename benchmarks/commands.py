"""Cold `train`, cold and cached `evaluate`, and `replay`, beside another checkout that has its own `.venv`.

    python -m benchmarks.commands CHECKOUT COHORT [ROUNDS]

The two take turns, so that the machine's drift falls on both alike. "Cold" means that no features are cached: the
kernels are compiled beforehand. Each replays the cohort's first file with the model that it trained.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

from replay.cohorts import read_cohort

_REPLAYS = 3  # a round


class Cost(NamedTuple):
    seconds: float
    cpu: float  # seconds, in all of its processes; Windows does not tell
    megabytes: float  # the peak of their sum


def python_of(checkout: Path) -> Path:
    return checkout / ".venv" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def cost(python: str | Path, cache: Path, *arguments: str | Path) -> Cost:
    """Of one `streamer` command, whose features are cached in `cache`."""
    command, environment = [python, "-P", "-m", "streamer", *arguments], os.environ | {"STREAMER_CACHE": str(cache)}
    start, peak, cpu = time.perf_counter(), 0, sum(os.times()[2:4])
    with tempfile.TemporaryFile() as output:
        parent = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        while parent.poll() is None:
            with suppress(psutil.Error):
                family = [root := psutil.Process(parent.pid), *root.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            with suppress(subprocess.TimeoutExpired):
                parent.wait(0.5)  # listing processes more often would take a core's time from the command
        if parent.returncode:
            output.seek(0)
            raise SystemExit(output.read().decode(errors="replace"))
    return Cost(time.perf_counter() - start, sum(os.times()[2:4]) - cpu, peak / 1e6)


def main(other: str, table: str, rounds: str = "3") -> None:
    pythons, file = (python_of(Path(other).absolute()), sys.executable), read_cohort(Path(table))[0].source
    with tempfile.TemporaryDirectory() as scratch:  # compiles the kernels
        for python in pythons:
            cost(python, Path(scratch), "train", table, "-o", Path(scratch, "first.model"))
    costs: dict[str, tuple[list[Cost], list[Cost]]] = defaultdict(lambda: ([], []))
    for _ in range(int(rounds)):
        with tempfile.TemporaryDirectory() as scratch:
            models = [Path(scratch, f"{side}.model") for side in range(2)]
            turns = [("train, cold", "train", lambda model: ("train", table, "-o", model))]
            turns += [("replay", "train", lambda model: ("replay", file, "--model", model))] * _REPLAYS
            turns += [(f"evaluate, {how}", "evaluate", lambda _: ("evaluate", table)) for how in ("cold", "cached")]
            for name, cache, arguments in turns:
                for side, python in enumerate(pythons):
                    costs[name][side].append(cost(python, Path(scratch, f"{cache}{side}"), *arguments(models[side])))
    print(f"Medians of {rounds} rounds: the other checkout, this one, and the ratio.")
    print(f"{'':18}{'seconds':>21}{'CPU seconds':>21}{'MB':>21}")
    for name, sides in costs.items():
        columns = zip(*(map(median, zip(*side, strict=True)) for side in sides), strict=True)
        print(
            f"{name:18}" + "".join(f"{theirs:8.1f}{ours:7.1f}{ours / (theirs or 1):6.2f}" for theirs, ours in columns)
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
