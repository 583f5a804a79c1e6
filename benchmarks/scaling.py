"""The time and memory of cold `train` and `evaluate` on a simulated cohort, and on ten times its subjects.

python -m benchmarks.scaling [SUBJECTS] [SECONDS]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.commands import cost
from replay.simulator import CLASSES, simulate

_RATE = 256


def main(subjects: int = 54, seconds: int = 90) -> None:
    print(f"Simulated recordings of {seconds} s.\n{'':10}{'subjects':>9}{'seconds':>9}{'CPU s':>9}{'MB':>9}")
    with tempfile.TemporaryDirectory() as scratch:
        cohort, written = Path(scratch, "cohort"), 0
        for count in (subjects, 10 * subjects):
            for seed in range(written, written := count):
                (folder := cohort / CLASSES[seed % 2]).mkdir(parents=True, exist_ok=True)
                simulate(seed, folder.name, seconds, _RATE).write_edf(folder / f"sim{seed:04}.edf")
            for name, *flags in (("train", "-o", Path(scratch, f"{count}.model")), ("evaluate",)):
                spent = cost(sys.executable, Path(scratch, f"{name}{count}"), name, cohort, *flags)
                print(f"{name:10}{count:9}" + "".join(f"{value:9.1f}" for value in spent), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
