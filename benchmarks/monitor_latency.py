"""Prediction latency with no monitor, with a monitor, and with its page open in Chromium on this same machine.

Latency runs from pushing the chunk that completes a window into LSL until a subscriber has its prediction. The
conditions take turns on one engine, which scores sixteen simulated subjects in real time.
"""

import argparse
import math
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np
import psutil

import streamer
from nodes.lsl.confine import confine
from replay.simulator import CHANNELS, simulate, write_cohort
from tests.browser import CHROMIUM, chromium
from tests.commands import STREAMER
from tests.rig import Engine
from tests.streams import in_thread, outlet, unique

SUBJECTS, RATE, CHUNK = 16, 250, 25
TICK = CHUNK / RATE / SUBJECTS  # the subjects' chunks are spread evenly


def send(outlets: list, pushed: dict[tuple[int, int], float], stop: threading.Event) -> None:
    chunks = simulate(1001, "slowed", 60).data.astype(np.float32).reshape(-1, CHUNK, len(CHANNELS))
    began, origin = time.perf_counter(), time.time()
    for tick in count():
        number, k = divmod(tick, SUBJECTS)
        if stop.wait(max(0.0, began + tick * TICK - time.perf_counter())):
            return
        if (number := number - k) >= 0:  # and so are their windows
            stamps = origin + (number * CHUNK + np.arange(CHUNK)) / RATE
            pushed[k, number] = time.perf_counter()
            outlets[k].push_chunk(chunks[number % len(chunks)], stamps.tolist())


def receive(endpoint: str, pushed: dict[tuple[int, int], float], heard: list[float], stop: threading.Event) -> None:
    for message in streamer.subscribe(endpoint, topics=("prediction", "health")):
        now = time.perf_counter()
        if stop.is_set():
            return
        if message["topic"] == "prediction" and message["status"] != "no_signal":
            heard.append(now - pushed[int(message["subject"]), math.ceil(message["t"] * RATE / CHUNK - 1e-6) - 1])


@contextmanager
def monitor(endpoint: str):
    with subprocess.Popen(
        [*STREAMER, "monitor", endpoint, "--port", "0"], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process.stderr.readline().split()[-1], psutil.Process(process.pid)
        finally:
            process.kill()


def compare(endpoint: str, heard: list[float], rounds: int, seconds: float) -> None:
    latencies, usage = defaultdict(list), defaultdict(list)

    def measure(condition: str, server: psutil.Process | None = None) -> None:
        time.sleep(0.5)
        first = len(heard)
        if server:
            server.cpu_percent()
        time.sleep(seconds)
        latencies[condition] += heard[first:]
        usage[condition].append((server.cpu_percent(), server.memory_info().rss / 1e6) if server else (0, 0))

    with chromium() as browser:
        for _ in range(rounds):
            measure("no monitor")
            with monitor(endpoint) as (url, server):
                measure("monitor, no page", server)
                with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
                    page.goto(url)
                    page.wait_for_selector(".card")
                    measure("overview open", server)
                    page.click(".card")
                    page.wait_for_selector("#leads span")
                    measure("one subject open", server)

    print(f"{'':18}{'predictions':>12}{'median ms':>11}{'p95 ms':>8}{'ratio':>7}{'server CPU':>12}{'MB':>5}")
    for condition, values in latencies.items():
        median, high = np.percentile(values, (50, 95))
        cpu, memory = np.mean(usage[condition], axis=0)
        ratio = median / np.median(latencies["no monitor"])
        print(
            f"{condition:18}{len(values):12}{1e3 * median:11.2f}{1e3 * high:8.2f}{ratio:7.2f}{cpu:11.1f}%{memory:5.0f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=4.0, help="for each condition in each round")
    options = parser.parse_args()
    if not CHROMIUM:
        parser.exit(2, "This benchmark needs Chromium on the PATH.\n")
    confine()
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "simulated.model")
        streamer.train(write_cohort(Path(folder))).save(model)
        names = [unique() for _ in range(SUBJECTS)]
        outlets = [outlet(name, labels=CHANNELS, rate=RATE, source_id=name) for name in names]
        arguments = "--model", model, "--record", Path(folder, "records"), "--stream", *names, "--subject"
        with Engine(*arguments, *range(SUBJECTS), topics="health") as engine:
            assert all(each.wait_for_consumers(90) for each in outlets)
            pushed: dict[tuple[int, int], float] = {}
            heard: list[float] = []
            with (
                in_thread(lambda stop: send(outlets, pushed, stop)),
                in_thread(lambda stop: receive(engine.endpoint, pushed, heard, stop)),
            ):
                engine.next("health", lambda h: min(s["t"] for s in h["sessions"]) > 4 and len(heard) > 2 * SUBJECTS)
                compare(engine.endpoint, heard, options.rounds, options.seconds)


if __name__ == "__main__":
    main()
