import pytest

from nodes.messages import Samples
from replay.recording import Recording
from replay.simulator import simulate


@pytest.fixture(scope="session")
def subject():
    return simulate(100, "slowed", seconds=60, artifact_every=20)


@pytest.fixture(scope="session")
def subject_file(subject, tmp_path_factory):
    return subject.write_edf(tmp_path_factory.mktemp("subject") / "new.edf")


@pytest.fixture(scope="session")
def long_recording():
    """Long enough that a fast player does not run out while a loaded machine restarts workers."""
    loop = simulate(101, "slowed", seconds=600, artifact_every=40)
    return Recording(loop.recording.signal, 1800, lambda: [Samples(loop.data)] * 3)


@pytest.fixture
def scoring(model_file, tmp_path):
    """The arguments of `run` that most tests share."""
    return "--model", model_file, "--record", tmp_path / "records"


FAULTY = '''
import os, sys, time
from streamer import Node

class Faulty(Node):
    """Misbehaves on a signal whose first channel has so many volts."""

    def process(self, samples):
        print("a node's chatter stays out of the JSON")
        volts = round(samples.data[:, 0].max(initial=0) / 1e6)
        if volts == 1:
            raise ArithmeticError("too large")
        if volts == 2:
            sys.exit("too large")
        if volts == 3:
            os._exit(3)
        if volts == 4:
            time.sleep(2 * len(samples.data) / self.signal.rate)
        if volts == 5:
            time.sleep(1000)
        if volts == 6:
            print("stuck")
            sum(range(10**12))  # one call into C, which no Python thread can interrupt
        yield samples
'''


@pytest.fixture
def faulty_node(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    return f"{(tmp_path / 'faulty.py').as_posix()}:Faulty"


@pytest.fixture
def watching(faulty_node, tmp_path):
    """The arguments for a graph that publishes `quality` alone. It loads no compiled code, and so starts cheaply."""
    (tmp_path / "watching.toml").write_text(
        f'[nodes]\ninlet = {{}}\nfaulty = {{ type = "{faulty_node}", input = "inlet" }}\n'
        'windows = { input = "faulty" }\ngate = { input = "windows" }\npublisher = { input = "gate.quality" }\n'
    )
    return "--config", tmp_path / "watching.toml", "--record", tmp_path / "records"
