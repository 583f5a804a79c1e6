"""`streamer replay` of a long EDF against a 5-minute one: peak memory, and time for each hour of signal.

The signal is simulated: 19 channels at 250 Hz, five minutes repeated.
"""

import os

os.environ["LOKY_MAX_CPU_COUNT"] = "1"

import argparse
import logging
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import streamer
from replay.readers.edf.header import read_header
from replay.simulator import simulate, write_cohort

SHORT = 300  # seconds


def repeated(short: Path, times: int) -> Path:
    header, data = read_header(short), short.read_bytes()
    path = short.with_name(f"x{times}.edf")
    with path.open("wb") as file:
        file.write(data[:236] + f"{header.claimed_records * times:<8}".encode() + data[244 : header.size])
        for _ in range(times):
            file.write(data[header.size :])
    return path


def replay(path: Path, model: Path) -> tuple[float, float, float]:
    """Peak resident MB summed over the engine's processes, their processor seconds, and elapsed seconds."""
    command = [sys.executable, "-m", "streamer", "replay", str(path), "--model", str(model), "--json"]
    began, peak, spent = time.perf_counter(), 0, dict[int, float]()
    engine = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while engine.poll() is None:
        with suppress(psutil.Error):
            family = [engine, *engine.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
            spent |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
        time.sleep(0.05)
    if engine.returncode:
        sys.exit(f"streamer replay ended with status {engine.returncode}")
    return peak / 1e6, sum(spent.values()), time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=2)
    logging.disable(logging.WARNING)  # the audit's remarks on the simulated cohort
    times = max(8, round(parser.parse_args().hours * 3600 / SHORT))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["STREAMER_CACHE"] = str(folder / "cache")
        streamer.train(write_cohort(folder / "cohort")).save(model := folder / "simulated.model")
        short = simulate(100, seconds=SHORT, artifact_every=30).write_edf(folder / "short.edf")
        replay(short, model)  # fills the cache of compiled code
        base_memory, base_spent, _ = base = replay(short, model)
        print(f"{'minutes':>8} {'peak MB':>8} {'ratio':>6} {'elapsed s':>10} {'CPU s':>7} {'CPU s an added hour':>20}")
        for count in (1, times // 4, times):
            memory, spent, elapsed = base if count == 1 else replay(repeated(short, count), model)
            pace = f"{(spent - base_spent) / ((count - 1) * SHORT / 3600):.2f}" if count > 1 else ""
            ratio = memory / base_memory
            print(f"{count * SHORT // 60:8} {memory:8.0f} {ratio:6.2f} {elapsed:10.1f} {spent:7.1f} {pace:>20}")


if __name__ == "__main__":
    main()
