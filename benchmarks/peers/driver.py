"""Push 19 ch x 500 Hz through each peer and time every chunk's return.

Peers rewrite timestamps, so a returned sample is identified by value: it must equal a row of the
same noise filtered offline. That also proves the filter is the right one and keeps its state.
A chunk's latency runs from just before its push to the receipt of the last of its samples.
"""

from job import CHANNELS, CHUNK, FS, HIGH, LOW, ORDER

import contextlib
import gc
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pylsl
from scipy.signal import butter, sosfilt
from scipy.spatial import cKDTree

HERE = Path(__file__).resolve().parent
ROOT = Path(os.environ["PEERS_HOME"])
TIMEFLUX = ["v_tf/bin/timeflux", f"{HERE}/timeflux.yaml"]
OURS = ["streamer", "run", "--config", "bandpass", "--stream", "{source}", "--set", "outlet.name={sink}", "--processes"]
PEERS = {
    "floor": (["v_mne/bin/python", f"{HERE}/peer_floor.py"], {}),
    "timeflux": (TIMEFLUX, {"BENCH_RATE": "1000"}),
    "ezmsg-single": (["v_ez/bin/python", f"{HERE}/peer_ezmsg.py", "single"], {}),
    "ezmsg-split": (["v_ez/bin/python", f"{HERE}/peer_ezmsg.py", "split"], {}),
    "mne-lsl": (["v_mne/bin/python", f"{HERE}/peer_mne.py", "0.001"], {}),
    "ours-single": ([*OURS, "single"], {}),
    "ours-isolated": ([*OURS, "isolated"], {}),
}
STARTUP, SETTLE, TAIL = 60, 3, 1  # seconds: wait for first output, let the filter forget its start, drain
TOLERANCE = 1e-3  # distance over 19 channels; input is unit-variance noise
RATE = FS // CHUNK


def receive(name, got, stop):
    found = []
    while not found and not stop.is_set():
        found = pylsl.resolve_byprop("name", name, timeout=1)
    if found:
        inlet = pylsl.StreamInlet(found[0], recover=False)
        with contextlib.suppress(pylsl.util.LostError):
            while not stop.is_set():
                rows, _ = inlet.pull_chunk(timeout=0.2, max_samples=256, min_samples=1, as_numpy=True)
                now = time.perf_counter()
                if len(rows):
                    got.append((now, rows.copy()))


def cpu_seconds(procs):
    return sum(sum(p.cpu_times()[:2]) for p in procs)


def finish(peer):
    """End the processes this driver started, by id: one SIGINT each, as Ctrl-C would send."""
    procs = psutil.Process(peer.pid).children(recursive=True) if peer.poll() is None else []
    for proc in procs:
        with contextlib.suppress(psutil.NoSuchProcess):
            proc.send_signal(signal.SIGINT)
    psutil.wait_procs(procs, timeout=8)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(peer.pid, signal.SIGKILL)
    peer.wait()


def run(name, seconds):
    command, extra = PEERS[name]
    count, life = round(seconds * RATE), STARTUP + SETTLE + seconds + TAIL + 5
    x = np.random.default_rng(0).standard_normal((int(life * RATE), CHUNK, CHANNELS), dtype=np.float32)
    source, sink = f"in_{name}", f"out_{name}"
    command = [word.format(source=source, sink=sink) for word in command]
    info = pylsl.StreamInfo(source, "EEG", CHANNELS, FS, "float32", source)
    channels = info.desc().append_child("channels")
    for i in range(CHANNELS):
        channel = channels.append_child("channel")
        for key, value in (("label", f"E{i}"), ("type", "eeg"), ("unit", "microvolts")):
            channel.append_child_value(key, value)
    outlet = pylsl.StreamOutlet(info)
    env = os.environ | extra | {"BENCH_IN": source, "BENCH_OUT": sink, "BENCH_LIFE": str(life)}
    with open(ROOT / "logs" / f"{name}.log", "w") as log:
        peer = subprocess.Popen(
            ["timeout", "-s", "INT", "-k", "10", str(life), *command],
            cwd=ROOT,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    got, stop, pushed, first = [], threading.Event(), np.zeros(len(x)), None
    reader = threading.Thread(target=receive, args=(sink, got, stop), daemon=True)
    reader.start()
    gc.disable()
    try:
        start = time.perf_counter()
        for k in range(len(x)):
            time.sleep(max(0, start + k / RATE - time.perf_counter()))
            pushed[k] = time.perf_counter()
            outlet.push_chunk(x[k])
            if first is None:
                if got:
                    first = k + SETTLE * RATE
                elif k > STARTUP * RATE or peer.poll() is not None:
                    raise RuntimeError("no output")
            elif k == first - RATE:
                procs = psutil.Process(peer.pid).children(recursive=True)  # all but the `timeout` wrapper
            elif k == first - 1:
                cpu = -cpu_seconds(procs)
            elif k == first + count - 1:
                cpu += cpu_seconds(procs)
            elif k == first + count + TAIL * RATE:
                memory = [p.memory_full_info() for p in procs]
                break
    finally:
        gc.enable()
        stop.set()
        reader.join(3)
        finish(peer)

    sos = butter(ORDER, [LOW, HIGH], "bandpass", fs=FS, output="sos")
    expected = sosfilt(sos, x[: k + 1].reshape(-1, CHANNELS).astype(float), axis=0)
    rows = np.concatenate([r for _, r in got])
    times = np.concatenate([np.full(len(r), t) for t, r in got])
    error, index = cKDTree(expected).query(rows, distance_upper_bound=TOLERANCE)
    matched = np.isfinite(error)
    arrival = np.full(len(expected), np.nan)
    np.fmin.at(arrival, index[matched], times[matched])
    arrival = arrival.reshape(-1, CHUNK)[first : first + count]
    ms = (arrival.max(axis=1) - pushed[first : first + count]) * 1e3
    ms = ms[np.isfinite(ms)]
    if not len(ms):
        raise RuntimeError("output does not match the offline filter")
    return {
        "peer": name,
        "chunks": len(ms),
        "p50": np.percentile(ms, 50),
        "p99": np.percentile(ms, 99),
        "max": ms.max(),
        "lost": int(np.isnan(arrival).sum()),
        "wrong": int((~matched & (times > pushed[first])).sum()),
        "cpu_s": cpu,
        "cpu_pct": 100 * cpu / seconds,
        "rss": sum(m.rss for m in memory) / 2**20,
        "pss": sum(m.pss for m in memory) / 2**20,
        "procs": len(procs),
        "latencies_ms": ms.round(4).tolist(),
    }


def main():
    seconds, names = float(sys.argv[1]), sys.argv[2:] or list(PEERS)
    if not 1 <= seconds <= 3600 or set(names) - set(PEERS):
        sys.exit(f"SECONDS must be 1 to 3600; peers: {' '.join(PEERS)}")
    print(f"{CHANNELS} ch x {FS} Hz, {CHUNK}-sample chunks, {seconds:g} s each, load average {os.getloadavg()[0]:.2f}")
    heads = ["chunks", "p50_ms", "p99_ms", "max_ms", "lost", "wrong", "cpu_s", "cpu_%", "RSS_MiB", "PSS_MiB", "procs"]
    print(f"{'peer':16}" + "".join(f"{h:>8}" for h in heads), flush=True)
    results = []
    for name in names:
        try:
            r = run(name, seconds)
        except (RuntimeError, psutil.Error) as error:
            print(f"{name:16}FAILED: {error} ({ROOT}/logs/{name}.log)", flush=True)
            continue
        results.append(r)
        print(
            "{peer:16}{chunks:8}{p50:8.2f}{p99:8.2f}{max:8.2f}{lost:8}{wrong:8}"
            "{cpu_s:8.2f}{cpu_pct:8.1f}{rss:8.0f}{pss:8.0f}{procs:8}".format(**r),
            flush=True,
        )
    (ROOT / "results" / time.strftime("%Y%m%d-%H%M%S.json")).write_text(json.dumps(results))
    sys.exit(len(results) != len(names))


if __name__ == "__main__":
    main()
