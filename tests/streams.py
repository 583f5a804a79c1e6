"""Real LSL outlets and receivers for tests."""

import queue
import threading
import uuid
from contextlib import contextmanager
from itertools import islice

import numpy as np

from nodes.channels.resolve import Declared
from nodes.hints import Hints
from nodes.lsl.description import write_channels
from nodes.lsl.library import lsl
from nodes.lsl.markers import markers
from nodes.lsl.receiver import attach
from nodes.messages import Samples

PATIENCE = 60  # seconds; only a failing test waits this long


def unique(name="eeg"):
    return f"{name}-{uuid.uuid4().hex[:8]}"


def stream_info(name, labels=("O1", "O2"), rate=250, form="float32", kind="EEG", source_id="amp", unit="uV"):
    info = lsl().StreamInfo(name, kind, len(labels), rate, form, source_id)
    write_channels(info.desc().append_child("channels"), [Declared(label, unit=unit) for label in labels])
    return info


def with_value(info, path, value):
    node, (*parents, last) = info.desc(), path.split("/")
    for parent in parents:
        node = node.append_child(parent)
    node.append_child_value(last, value)
    return info


def outlet(name, **options):
    return lsl().StreamOutlet(stream_info(name, **options))


@contextmanager
def in_thread(function):
    """Runs `function(stop)`. Yields a queue that gets what it returns or raises."""
    stop, results = threading.Event(), queue.Queue()

    def run():
        try:
            results.put(function(stop))
        except Exception as error:
            results.put(error)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield results
    finally:
        stop.set()
        thread.join()


def sending(sender, value=0.0):
    """Keeps `sender` live with samples of `value`."""

    def send(stop):
        while not stop.wait(0.02):
            sender.push_chunk(np.full((5, sender.channel_count), value))

    return in_thread(send)


def first_markers(name, count):
    return in_thread(lambda stop: list(islice(filter(None, markers(name, stop)), count)))


class Listener:
    """A receiver's messages, as they come."""

    def __init__(self):
        self.queue = queue.Queue()

    def next(self):
        message = self.queue.get(timeout=PATIENCE)
        if isinstance(message, Exception):
            raise message
        return message

    def until(self, kind):
        """The messages before the next one of `kind`, and that one."""
        before = []
        while not isinstance(message := self.next(), kind):
            before.append(message)
        return before, message

    def samples(self, count):
        """The next `count` samples. No note may come among them."""
        chunks = []
        while sum(map(len, chunks)) < count:
            message = self.next()
            assert isinstance(message, Samples), message
            chunks.append(message.data)
        return np.concatenate(chunks)


@contextmanager
def listening(name, claim=None, **hints):
    """Yields a `Listener` whose first message is the receiver itself, once it has attached."""
    listener = Listener()

    def receive(stop):
        try:
            if receiver := attach(name, Hints(**hints), stop, claim):
                listener.queue.put(receiver)
                for message in receiver.messages():
                    listener.queue.put(message)
                receiver.close()
        except Exception as error:
            listener.queue.put(error)

    with in_thread(receive):
        yield listener
