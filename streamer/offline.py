"""Replay from Python, in the caller's process."""

import os
from typing import Any

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Prediction
from nodes.publisher import payload
from replay.readers import open_recording
from replay.recording import Recording
from replay.records.reading import subject_of
from replay.selection import Selection
from streamer.engine import new_session_id
from streamer.graph.chain import Chain
from streamer.model import Model, load


def replay(
    file: Any,
    model: Model | str | os.PathLike[str],
    *,
    start: float | None = None,
    stop: float | None = None,
    annotation: str | None = None,
    device: str | None = None,
    rate: float | None = None,
    channels: list[str] | None = None,
    unit: str | None = None,
    reference: str | None = None,
) -> list[dict[str, Any]]:
    """Sends a file or an `mne.io.Raw` through a model's graph, and gives the predictions that `run` would publish."""
    model = model if isinstance(model, Model) else load(model)
    hints = Hints.of(device, rate, channels, unit, reference)
    recording = open_recording(file, hints, Selection(start, stop, annotation))
    subject = subject_of(file) if isinstance(file, str | os.PathLike) else "raw"
    session = new_session_id()
    envelope = {"subject": subject, "session": session, "recording": session, "model": model.id}
    return [payload(prediction, envelope, seq) for seq, prediction in enumerate(predict(recording, model))]


def predict(recording: Recording, model: Model, chunk: int | None = None) -> list[Prediction]:
    last = next((step for step in model.graph.steps.values() if Prediction in step.cls.emits.values()), None)
    if last is None:
        raise BadInput(
            f"The graph of the model {model.id} has no 'verdict' node. Add one to its config, and train again."
        )
    chain = Chain(model.graph, recording.signal, last.name, fitted=model.fitted)
    return [message for message in chain.run(recording.messages(chunk)) if isinstance(message, Prediction)]
