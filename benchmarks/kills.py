"""`kill -9` of the scoring worker at seeded random moments. Exits with 1 if a score changes or recovery is slow.

python -m benchmarks.kills [KILLS]
"""

import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import streamer
from nodes.lsl.confine import confine
from nodes.messages import Samples
from replay.readers import open_recording
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate, write_cohort
from streamer.offline import predict
from tests.rig import Amplifier, Engine, numbered

SPEED, BACK_WITHIN_SECONDS, TOLERANCE = 4, 10, 1e-9


def main(kills="50"):
    confine()
    chance, pauses = random.Random(0), []
    signal = simulate(200, "slowed", int(kills) * 10 * SPEED + 60, artifact_every=40).data.astype(np.float32)
    with tempfile.TemporaryDirectory() as scratch:
        model, records = streamer.train(write_cohort(Path(scratch, "cohort"))), Path(scratch, "records")
        model.save(Path(scratch, "model"))
        with Amplifier(from_array(signal, 250, CHANNELS), SPEED) as amplifier:
            with Engine("--model", Path(scratch, "model"), "--record", records, "--stream", amplifier.name) as engine:
                engine.next("prediction")
                for _ in range(int(kills)):
                    worker = engine.worker_of("score")
                    time.sleep(chance.uniform(0, 1.5))
                    killed = time.perf_counter()
                    worker.kill()
                    worker.wait()
                    engine.next("health", lambda health, pid=worker.pid: pid not in [n["pid"] for n in health["nodes"]])
                    engine.next("prediction")
                    pauses.append(time.perf_counter() - killed)
                live = engine.finish(interrupt=True)
        recorded = sum(len(b.data) for b in open_recording(next(records.iterdir())).blocks() if isinstance(b, Samples))
    undisturbed = predict(from_array(signal[:recorded], 250, CHANNELS), model)
    pairs = [(p["scores"], q.scores) for p, q in zip(live, undisturbed, strict=True) if q.scores]
    error = max(abs(ours[name] - theirs[name]) for ours, theirs in pairs for name in theirs)
    print(f"Simulated; {len(pauses)} kills, {len(live)} predictions, every seq once: {numbered(live)}")
    print(f"Largest difference from an undisturbed run: {error:.1e}")
    print(f"Scoring back after: median {np.median(pauses):.1f} s, longest {max(pauses):.1f} s")
    return not (numbered(live) and error <= TOLERANCE and max(pauses) <= BACK_WITHIN_SECONDS)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
