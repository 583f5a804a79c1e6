"""The engine's memory over a long recorded session, sent over LSL faster than real time.

python -m benchmarks.long_session [HOURS]
"""

import sys
import tempfile
from pathlib import Path

import psutil

import streamer
from nodes.lsl.confine import confine
from nodes.messages import Samples
from replay.recording import Recording
from replay.simulator import simulate, write_cohort
from tests.rig import Amplifier, Engine, numbered

SPEED, LOOP_SECONDS = 300, 600


def main(hours="8"):
    confine()
    seconds, loop = float(hours) * 3600, simulate(300, "slowed", LOOP_SECONDS, artifact_every=40)
    loops = round(seconds / LOOP_SECONDS) + 1
    recording = Recording(loop.recording.signal, loops * LOOP_SECONDS, lambda: [Samples(loop.data)] * loops)
    with tempfile.TemporaryDirectory() as scratch:
        streamer.train(write_cohort(Path(scratch, "cohort"))).save(Path(scratch, "model"))
        with Engine("--model", Path(scratch, "model"), "--record", scratch, "--stream", "long") as engine:
            engine.worker_of("score")
            processes = [psutil.Process(engine.process.pid), *psutil.Process(engine.process.pid).children()]
            with Amplifier(recording, SPEED, "long"):
                print("Simulated; 19 channels at 250 Hz.\nhours scored  RSS MB  of the first row")
                sizes = []
                for share in (1 / 16, 1 / 4, 1 / 2, 3 / 4, 1):
                    while engine.next("prediction")["t"] < share * seconds:
                        pass
                    sizes.append(sum(process.memory_info().rss for process in processes) / 1e6)
                    print(f"{share * seconds / 3600:12.1f} {sizes[-1]:7.0f} {sizes[-1] / sizes[0]:17.3f}", flush=True)
                live = engine.finish(interrupt=True)
    print(f"{len(live)} predictions, every seq once: {numbered(live)}; gaps: {len(engine.of('event'))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
