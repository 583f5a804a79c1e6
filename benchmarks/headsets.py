"""Latency from a window's last sample to its prediction at a subscriber, for one headset or many.

    python -m benchmarks.headsets [HEADSETS [SECONDS [together]]]
    python -m benchmarks.headsets most

Every headset has 19 channels at 500 Hz in chunks of 10, and is recorded. They begin at seeded random moments within one
window, as sessions in separate rooms do. With `together` they begin at the same instant, so that all windows fall due
at once. The senders and the subscriber share the engine's cores.
"""

import sys
import tempfile
import threading
import time
from dataclasses import dataclass

import numpy as np
import psutil

import streamer
from benchmarks.large_model import RATE, describe, large_model
from nodes.lsl.confine import confine
from nodes.lsl.description import declare, write_channels
from nodes.lsl.library import lsl
from replay.simulator import CLASSES, simulate
from tests.rig import PATIENCE, Engine

CHUNK, LIMIT_MS = 10, 250
HEADING = "headsets  seconds  predictions  lost   p50 ms   p99 ms   max ms  engine CPU %  senders' CPU %  RSS MB"


@dataclass
class Measured:
    headsets: int
    seconds: int
    latencies: np.ndarray
    lost: int
    cpu: float
    own_cpu: float
    megabytes: float

    def __str__(self):
        p50, p99, worst = np.percentile(self.latencies, [50, 99, 100])
        counts = f"{self.headsets:8} {self.seconds:8} {len(self.latencies):12} {self.lost:5}"
        return (
            f"{counts} {p50:8.1f} {p99:8.1f} {worst:8.1f} {self.cpu:13.0f} {self.own_cpu:15.0f} {self.megabytes:7.0f}"
        )


def outlet(name, signal):
    info = lsl().StreamInfo(name, "EEG", len(signal.channels), signal.rate, "float32", name)
    write_channels(info.desc().append_child("channels"), declare(signal))
    return lsl().StreamOutlet(info, max_buffered=30)


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def measure(model, headsets, seconds, together=False):
    subjects = [simulate(500 + k, CLASSES[k % 2], min(seconds, 120), RATE) for k in range(min(headsets, 8))]
    signals = [subject.data.astype(np.float32).reshape(-1, CHUNK, 19) for subject in subjects]
    names = [f"headset-{k}" for k in range(headsets)]
    outlets = [outlet(name, subjects[0].recording.signal) for name in names]
    delays = np.random.default_rng(0).integers(1 if together else 2 * RATE // CHUNK, size=headsets).tolist()
    pushed, received, finals = np.zeros((seconds * RATE // CHUNK, headsets)), [], []

    def listen(messages):
        for message in messages:
            if message["final"]:
                finals.append(message["t"])
            elif message["status"] != "no_signal":
                received.append((time.perf_counter(), names.index(message["subject"]), message["t"]))
            if len(finals) == headsets:
                return

    with tempfile.TemporaryDirectory() as records:
        arguments = "--model", model, "--record", records, "--duration", seconds, "--stream", *names
        with Engine(*arguments, topics="health") as engine:
            listener = threading.Thread(target=listen, args=(streamer.subscribe(engine.endpoint, timeout=PATIENCE),))
            listener.start()
            engine.worker_of("score")
            engine.next("health", lambda health: all(s["state"] != "waiting" for s in health["sessions"]))
            engine.next("health")
            processes = [psutil.Process(engine.process.pid), *psutil.Process(engine.process.pid).children()]
            cpu, own, start, stamp = (
                cpu_seconds(processes),
                time.process_time(),
                time.perf_counter(),
                lsl().local_clock(),
            )
            for tick in range(len(pushed) + max(delays)):
                if tick == len(pushed) - 1:
                    cpu, own = cpu_seconds(processes) - cpu, time.process_time() - own
                    memory = sum(process.memory_info().rss for process in processes)
                due = tick * CHUNK / RATE
                time.sleep(max(0, start + due - time.perf_counter()))
                for h, each in enumerate(outlets):
                    if 0 <= (k := tick - delays[h]) < len(pushed):
                        signal = signals[h % len(signals)]
                        # From when the chunk was due, so that a sender which the engine starves does not flatter it.
                        pushed[k, h] = start + due if headsets > 1 else time.perf_counter()
                        each.push_chunk(signal[k % len(signal)], stamp + due)
            listener.join()
            engine.finish()
    latencies = np.array([at - pushed[(round(t * RATE) - 1) // CHUNK, h] for at, h, t in received]) * 1000
    lost = headsets * ((seconds - 1) // 2) - len(latencies) + sum(t != seconds for t in finals)
    return Measured(headsets, seconds, latencies, lost, 100 * cpu / seconds, 100 * own / seconds, memory / 1e6)


def main(headsets="1", seconds="120", start=""):
    confine()
    model = large_model()
    print(f"Simulated; a four-band model of {describe(model)}.\n{HEADING}", flush=True)
    if headsets != "most":
        print(measure(model, int(headsets), int(seconds), start == "together"))
        return
    for count in range(48, 257, 16):
        measured = measure(model, count, 30)
        print(measured, flush=True)
        if measured.lost or np.percentile(measured.latencies, 99) > LIMIT_MS:
            break


if __name__ == "__main__":
    main(*sys.argv[1:])
