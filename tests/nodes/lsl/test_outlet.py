import json
import threading

import numpy as np
import pytest

from nodes.channels.resolve import Declared, resolve
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl.outlet import Outlet
from nodes.lsl.receiver import attach
from nodes.messages import Evidence, Prediction, Samples, Signal
from tests.streams import PATIENCE, first_markers, listening, unique

LABELS = ("EEG T3-Cz", "O1-Cz", "ECG", "Status")
SIGNAL = Signal(resolve([Declared(label, unit="uV") for label in LABELS], Hints()), 250)


def node(name, subject="s1", signal=SIGNAL):
    return Outlet(Outlet.Settings(name), signal, {"subject": subject, "session": "x", "model": "m"})


def test_samples_keep_their_channels_and_timestamps():
    sink, data = node(name := unique()), np.random.default_rng(0).normal(0, 20, (400, 4))
    stamps = 50 + np.arange(400) / 250
    with listening(name) as listener:
        channels = listener.next().signal.channels
        assert sink.outlet.wait_for_consumers(PATIENCE)
        for part in (slice(0, 0), slice(0, 10), slice(10, 400)):
            sink.process(Samples(data[part], stamps[part]))
        received = [listener.next()]
        while received[-1].stamps[-1] < stamps[-1]:
            received.append(listener.next())
    sink.close()
    np.testing.assert_array_equal(np.concatenate([samples.data for samples in received]), data.astype("f4"))
    np.testing.assert_array_equal(np.concatenate([samples.stamps for samples in received]), stamps)
    for ours, theirs in zip(SIGNAL.channels, channels, strict=True):
        assert (ours.name, ours.kind, ours.reference, ours.scale) == (
            theirs.name,
            theirs.kind,
            theirs.reference,
            theirs.scale,
        )


def test_a_consumer_that_never_reads_stalls_nothing():
    sink, stop = node(name := unique()), threading.Event()
    receiver = attach(name, Hints(), stop)
    assert sink.outlet.wait_for_consumers(PATIENCE)
    for first in range(0, 250_000, 250):  # far more than liblsl's buffers hold
        sink.process(Samples(np.full((250, 4), first), 1 + (first + np.arange(250)) / 250))
    sink.process(Samples(np.full((1, 4), -1), np.array([1001.0])))
    assert any(isinstance(message, Samples) and message.data[-1, 0] == -1 for message in receiver.messages())
    sink.close()


def test_predictions_go_out_as_json():
    sink = node(name := unique(), "Zoë", Signal(SIGNAL.channels, 250, window=2))
    with first_markers(name, 2) as results:
        assert sink.outlet.wait_for_consumers(PATIENCE)
        for t in (3, 5):
            sink.process(Prediction(t, "ok", "a", {"a": 1.0}, {"a": 0.9}, 1, 2.0, False))
        sent = [json.loads(marker.text) for marker in results.get(timeout=PATIENCE)]
    assert [(p["subject"], p["t"], p["label"]) for p in sent] == [("Zoë", 3, "a"), ("Zoë", 5, "a")]
    assert sent[1]["seq"] == sent[0]["seq"] + 1
    with pytest.raises(BadInput, match="not Evidence"):
        sink.process(Evidence(1, None, 0))
    sink.close()


def test_each_subject_has_a_stream_of_its_own():
    name = unique()
    sinks = [node(name, "s1"), node(name, "s2"), node(name + "/{subject}", "s3")]
    infos = [sink.outlet.get_info() for sink in sinks]
    assert [info.name() for info in infos] == [name, f"{name}-s2", f"{name}/s3"]
    for sink in sinks:
        sink.close()
    later = node(name, "s4")
    assert later.name == name
    assert later.source_id != infos[0].source_id()
    later.close()
