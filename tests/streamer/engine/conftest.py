import pytest

import streamer
from replay.simulator import simulate
from streamer.graph.graph import build_graph
from streamer.model import Model


@pytest.fixture(scope="session")
def subject():
    return simulate(100, "slowed", seconds=60, artifact_every=20)


@pytest.fixture(scope="session")
def subject_file(subject, tmp_path_factory):
    return subject.write_edf(tmp_path_factory.mktemp("subject") / "new.edf")


@pytest.fixture(scope="session")
def long_recording():
    return simulate(101, "slowed", seconds=600, artifact_every=40).recording


@pytest.fixture
def scoring(model_file, tmp_path):
    """The arguments of `run` that most tests share."""
    return "--model", model_file, "--record", tmp_path / "records"


FAULTY = '''
import os, time
from streamer import Node, NodeSettings

class Faulty(Node):
    """Misbehaves for good once a sample is larger than a volt."""

    class Settings(NodeSettings, frozen=True):
        how: str = "raise"

    def process(self, samples):
        print("a node's chatter stays out of the JSON")
        if abs(samples.data).max(initial=0) > 1e6:
            if self.settings.how == "crash":
                os.abort()
            raise ArithmeticError("too large")
        yield samples
'''


@pytest.fixture
def faulty_model(model_file, tmp_path):
    def build(how):
        (tmp_path / "faulty.py").write_text(FAULTY)
        model = streamer.load(model_file)
        table = model.graph.table()
        table["nodes"]["faulty"] = {"type": f"{tmp_path / 'faulty.py'}:Faulty", "input": "inlet", "how": how}
        table["nodes"]["contact"]["input"] = "faulty"
        Model(build_graph("faulty", table), model.classes, model.fitted).save(tmp_path / "faulty.model")
        return tmp_path / "faulty.model"

    return build
