"""The shipped config, from a cohort to a prediction."""

import pytest

import streamer
from replay.simulator import CLASSES, simulate, write_cohort
from streamer.graph.config import load_graph
from streamer.graph.pinning import pin


@pytest.fixture(scope="module")
def slow_cohort(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("slow"), subjects=12, seconds=20, rate=100)


@pytest.fixture(scope="module")
def model(slow_cohort):
    streamer.train(slow_cohort, "diffusion").save(slow_cohort.with_name("diffusion.model"))
    return streamer.load(slow_cohort.with_name("diffusion.model"))


def test_the_band_is_clipped_with_a_notice(caplog):
    pin(load_graph("diffusion"), {"slow": simulate(0, seconds=1, rate=80).recording.signal})
    assert "the band 2-44 Hz reaches the Nyquist frequency, and is clipped to 36 Hz" in caplog.text


@pytest.mark.parametrize("label", CLASSES)
def test_a_new_subject_from_a_faster_amplifier_gets_their_class(model, label, tmp_path):
    final = streamer.replay(simulate(100, label, seconds=20, rate=500).write_edf(tmp_path / "new.edf"), model)[-1]
    assert final["scores"][label] > 0.7


def test_a_slow_signal_is_refused(model, tmp_path):
    with pytest.raises(streamer.BadInput, match="64 samples a second, too slow"):
        streamer.replay(simulate(0, seconds=10, rate=64).write_edf(tmp_path / "slow.edf"), model)


def test_a_missing_electrode_is_named(slow_cohort):
    with pytest.raises(streamer.BadInput, match=r"needs Fpz.*--channels"):
        streamer.train(slow_cohort, "diffusion", settings={"scattering.electrodes": ["Fpz", "Fz", "Cz"]})
