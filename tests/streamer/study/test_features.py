import shutil
from dataclasses import replace

import numpy as np
import pytest

from nodes.hints import Hints
from nodes.messages import Gap, Note, Samples
from replay.selection import Selection
from replay.simulator import simulate
from streamer.graph.config import load_graph
from streamer.study import features
from streamer.study.features import extract, open_take

FEW = {"montage.channels": ["O1", "O2", "Cz", "Fz"]}
NODE = """
from nodes.messages import Samples
from nodes.node import Node

class Gain(Node):
    def process(self, samples):
        yield Samples(samples.data * {})
"""


class Counting:
    """A map that counts its jobs, and may be interrupted."""

    def __init__(self, limit=None):
        self.jobs, self.limit = 0, limit

    def __call__(self, function, jobs):
        for job in jobs:
            if self.jobs == self.limit:
                raise KeyboardInterrupt
            self.jobs += 1
            yield function(job)


def computed(takes, settings=FEW, config="mi-kernel"):
    run = Counting()
    extract(load_graph(config, settings), takes, run)
    return run.jobs


def take_of(file, selection=None, hints=None):
    return open_take(file, selection or Selection(), hints or Hints(), str(file))


@pytest.fixture
def takes(rows, fresh_cache):
    return [take_of(file) for file, _, _ in rows[:3]]


def test_the_cache_follows_content_and_settings_and_not_paths(takes, tmp_path):
    assert [computed(takes), computed(takes)] == [3, 0]
    moved = shutil.copy(takes[0].source, tmp_path / "moved.edf")
    assert computed([take_of(moved)]) == 0
    assert computed(takes, FEW | {"score.kernel": "logeuclid", "verdict.error_rate": 0.3}) == 0
    assert computed(takes, FEW | {"bands.order": 4}) == 3
    assert computed([take_of(moved, Selection(stop=9))]) == 1
    assert computed([take_of(moved, hints=Hints(unit="mV"))]) == 1
    assert computed([take_of(simulate(99, seconds=16, rate=128).write_edf(moved))]) == 1


def test_editing_a_node_voids_the_cache(takes, tmp_path):
    import configs

    graph = (configs.FOLDER / "mi-kernel.toml").read_text().replace('input = "montage"', 'input = "gain"')
    (tmp_path / "own.toml").write_text(graph + '\n[nodes.gain]\ntype = "gain.py:Gain"\ninput = "montage"\n')
    counts = []
    for gain in (1, 1, 2):
        (tmp_path / "gain.py").write_text(NODE.format(gain))
        features._source_digest.cache_clear()  # as in a new process
        counts.append(computed(takes, config=tmp_path / "own.toml"))
    assert counts == [3, 0, 3]


def test_an_interrupted_run_resumes(takes):
    with pytest.raises(KeyboardInterrupt):
        extract(load_graph("mi-kernel", FEW), takes, Counting(limit=2))
    assert computed(takes) == 1


def test_a_damaged_cache_is_rebuilt(takes, fresh_cache):
    graph, run = load_graph("mi-kernel", FEW), Counting()
    before = extract(graph, takes, Counting())
    for path in fresh_cache.iterdir():
        path.write_bytes(path.read_bytes()[:-9] + bytes(9))
    assert extract(graph, takes, run) == before
    assert [run.jobs, computed(takes)] == [3, 0]


def test_a_file_that_changed_since_it_was_opened_is_not_cached_as_the_old_one(takes):
    stale = replace(takes[0], source=takes[1].source)
    assert "changed" in extract(load_graph("mi-kernel", FEW), [stale], Counting())[0].fault
    assert computed(takes[:1]) == 1


def test_what_came_before_a_reset_is_dropped(takes, monkeypatch):
    signal = simulate(1, seconds=20, rate=128)
    blocks = [Samples(signal.data[:1280]), Gap(10.0, 10.0, "reset", reset=True), Samples(signal.data[1280:])]
    monkeypatch.setattr(features, "open_recording", lambda *_: replace(signal.recording, blocks=lambda: blocks))
    (found,) = extract(load_graph("mi-kernel", FEW), takes[:1], Counting())
    assert [message.end for message in found.messages() if not isinstance(message, Note)] == [13, 15, 17, 19]


@pytest.mark.parametrize("snr", [10, 0])
def test_added_noise_has_the_stated_ratio_on_every_channel(snr):
    data = np.random.default_rng(0).normal(400_000, np.geomspace(1, 100, 19), (12800, 19))
    recording = replace(simulate(1, seconds=2, rate=128).recording, blocks=lambda: [Samples(data)])
    noisy = np.concatenate([one.data for one in features._noisy(recording, snr, [0]) if isinstance(one, Samples)])
    np.testing.assert_allclose(10 * np.log10(data.var(axis=0) / (noisy - data).var(axis=0)), snr, atol=0.4)
