import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from msgspec import structs

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl import connection
from nodes.lsl.receiver import attach
from nodes.messages import Gap, Samples, Stall
from tests.rig import eventually
from tests.streams import PATIENCE, in_thread, listening, outlet, sending, unique

X = np.random.default_rng(0).normal(0, 20, (3000, 2)).astype("f4")


def push(sender, data, first=100.0):
    assert sender.wait_for_consumers(PATIENCE)
    sender.push_chunk(data, (first + np.arange(len(data)) / 250).tolist())


def test_it_waits_lists_what_it_sees_and_then_loses_no_sample(logged):
    name = unique('Zoë\'s "cap" @ 100%s')
    other = outlet(name.upper())
    with listening(name) as listener:
        assert f"Did you mean '{name.upper()}'?" in logged("Waiting for the stream")
        sender = outlet(name, labels=("EEG T3-LE", "ECG"), kind="Data")
        push(sender, X, first=1.7e9)
        receiver = listener.next()
        received = listener.samples(len(X))
    assert received.dtype == np.float32
    np.testing.assert_array_equal(received, X)
    assert [(channel.name, channel.kind) for channel in receiver.signal.channels] == [("T7", "eeg"), ("ECG", "ecg")]
    assert "<label>EEG T3-LE</label>" in receiver.metadata
    assert not other.have_consumers()


def test_stopping_ends_the_wait():
    stop = threading.Event()
    threading.Timer(0.1, stop.set).start()
    assert attach(unique(), Hints(), stop) is None


def test_a_pause_is_a_stall_and_only_lost_samples_are_a_gap():
    sender = outlet(name := unique())
    with listening(name) as listener:
        push(sender, X[:500])
        listener.next()
        listener.samples(500)
        assert listener.next().t == 2
        push(sender, X[500:1000], first=102)
        np.testing.assert_array_equal(listener.samples(500), X[500:1000])
        push(sender, X[1000:1500], first=107)
        _, gap = listener.until(Gap)
        assert (gap.start, gap.end) == pytest.approx((4, 7))


def test_a_destroyed_outlet_is_noticed_and_its_restart_goes_on_after_a_gap():
    sender = outlet(name := unique())
    with listening(name) as listener:
        push(sender, X[:500], first=9000)
        listener.next()
        listener.samples(500)
        del sender
        assert "has gone" in listener.next().reason
        sender = outlet(name)
        push(sender, X[500:], first=1)  # the sender's clock began anew
        gap = listener.next()
        assert gap.start == 2 < gap.end < PATIENCE
        np.testing.assert_array_equal(listener.samples(2500), X[500:])


def test_a_restart_during_the_search_for_a_silent_stream_loses_no_sample():
    sender, stop = outlet(name := unique()), threading.Event()
    receiver = attach(name, Hints(), stop)
    messages = receiver.messages()
    push(sender, X[:1])
    assert [type(next(messages)) for _ in range(2)] == [Samples, Stall]  # it searches next, and pulls only after that
    del sender
    assert eventually(receiver._connection.inlet.samples_available)  # liblsl's mark for the end
    sender = outlet(name)

    def send_once(done):
        push(sender, X[1:2], first=200)
        done.wait(PATIENCE)
        stop.set()

    with in_thread(send_once):
        assert isinstance(next(messages), Gap)
        np.testing.assert_array_equal(next(messages).data, X[1:2])


def test_live_namesakes_are_refused_with_a_way_to_choose_each():
    name, stop = unique(), threading.Event()
    senders = [outlet(name, source_id=source_id) for source_id in ("shared", "shared", "own")]
    with ExitStack() as stack:
        for value, sender in enumerate(senders):
            stack.enter_context(sending(sender, value))
        with pytest.raises(BadInput, match="3 live streams") as refusal:
            attach(name, Hints(), stop)
        choices = re.findall(r'"(.+?)"', str(refusal.value))
        assert choices[2] == f"{name}@own"
        listeners = [stack.enter_context(listening(choice)) for choice in choices]
        assert [listener.next().claim.identity["source_id"] for listener in listeners] == ["shared", "shared", "own"]
        assert [listener.samples(1)[0, 0] for listener in listeners] == [0, 1, 2]


def test_a_silent_twin_and_a_headsets_other_streams_are_passed_over():
    name = unique()
    stale, live, motion, text = outlet(name), outlet(name), outlet(name, kind="ACC"), outlet(name, form="string")
    with listening(name) as listener, sending(motion):
        push(live, X)
        listener.next()
        np.testing.assert_array_equal(listener.samples(len(X)), X)
    del stale, text


def test_a_stream_that_never_sent_gives_way_to_its_live_twin():
    stale = outlet(name := unique())
    with listening(name) as listener:
        listener.next()
        assert isinstance(listener.next(), Stall)
        push(live := outlet(name), X)
        np.testing.assert_array_equal(listener.samples(len(X)), X)
    del stale, live


def test_a_full_buffer_shows_as_a_gap_whatever_the_timestamps_say(monkeypatch):
    monkeypatch.setattr(connection, "BUFFER_SECONDS", 8)
    sender, stop = outlet(name := unique()), threading.Event()
    receiver = attach(name, Hints(), stop)
    messages = receiver.messages()
    push(sender, X[:1])
    assert isinstance(next(messages), Samples)
    inlet = receiver._connection.inlet
    for part in np.split(X, 30):
        waiting = inlet.samples_available()
        sender.push_chunk(part, [100.0] * len(part))
        while inlet.samples_available() < min(2000, waiting + len(part)):
            stop.wait(0.001)
    assert next(messages).reason == "liblsl's buffer overflowed"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"form": "string"}, "holds text"),
        ({"rate": 0}, "--rate"),
        ({"rate": 2e5, "labels": ("Cz",)}, "1 to 100000 Hz"),
        ({"labels": [""] * 2049, "rate": 1}, "1 to 2048 channels"),
    ],
)
def test_unusable_streams_are_refused_unopened(options, words):
    sender = outlet(name := unique(), **options)
    with pytest.raises(BadInput, match=words):
        attach(name, Hints(), threading.Event())
    assert not sender.have_consumers()


def test_gathering_waits_for_so_many_samples_and_loses_none_if_fewer_come():
    sender = outlet(name := unique())
    receiver = attach(name, Hints(), threading.Event())
    messages = receiver.messages()
    push(sender, X[:1])
    taken = [next(messages).data]
    for first, last, wanted in ((1, 31, 30), (31, 41, 30), (41, 2041, 1500)):
        push(sender, X[first:last], 100 + first / 250)
        receiver.signal, receiver.gather = structs.replace(receiver.signal, rate=1e5), wanted  # so that it is quick
        while sum(map(len, taken)) < last:
            taken.append(next(messages).data)
    np.testing.assert_array_equal(np.concatenate(taken), X[:2041])


def test_many_attach_at_once():
    senders, stop = {name: outlet(name) for name in (unique() for _ in range(32))}, threading.Event()
    with ThreadPoolExecutor(32) as pool:
        receivers = list(pool.map(lambda name: attach(name, Hints(), stop), senders))
    for value, sender in enumerate(senders.values()):
        push(sender, np.full((1, 2), value))
    assert [next(receiver.messages()).data[0, 0] for receiver in receivers] == list(range(32))
