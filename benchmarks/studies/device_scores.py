"""How much an amplifier's format moves the scores: python -m benchmarks.studies.device_scores MODEL FILE...

Each file is played over real LSL as each emulated device, received, and scored beside the file itself.
"""

import argparse
import threading
from concurrent.futures import ThreadPoolExecutor

from nodes.channels.electrodes import on_scalp
from nodes.hints import Hints
from nodes.lsl.confine import confine
from nodes.lsl.receiver import attach
from nodes.messages import Stall
from replay.playing import play
from replay.readers import open_recording
from replay.recording import Recording
from streamer.model import load
from streamer.offline import predict

DEVICES = ("neuroscan", "mitsar", "mitsar-raw")


def through(device: str, recording: Recording) -> Recording:
    names = tuple(channel.name for channel in recording.signal.channels if on_scalp(channel.name))
    stop, messages = threading.Event(), []
    with ThreadPoolExecutor(1) as pool:
        pool.submit(play, recording, "study", stop, 100, device).add_done_callback(lambda _: stop.set())
        try:
            receiver = attach("study", Hints(channels=names if device == "neuroscan" else None), stop)
            assert receiver, "the player ended before it was found"
            messages += (message for message in receiver.messages() if not isinstance(message, Stall))
        finally:
            stop.set()
    return Recording(receiver.signal, recording.seconds, lambda: messages)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("files", nargs="+")
    arguments = parser.parse_args()
    confine()
    model = load(arguments.model)
    print(f"{'device':12}{'same label':>12}{'largest score difference':>26}")
    for device in DEVICES:
        same, worst = 0, 0.0
        for file in arguments.files:
            recording = open_recording(file)
            direct, sent = (predict(source, model)[-1] for source in (recording, through(device, recording)))
            assert direct.scores and sent.scores, f"{file}: {sent.reason}"
            same += direct.label == sent.label
            worst = max(worst, *(abs(score - sent.scores[name]) for name, score in direct.scores.items()))
        print(f"{device:12}{f'{same} of {len(arguments.files)}':>12}{worst:26.3f}", flush=True)


if __name__ == "__main__":
    main()
