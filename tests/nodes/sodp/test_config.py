"""The shipped config, from a cohort to a prediction."""

import mne
import numpy as np
import pytest

import streamer
from replay.simulator import CHANNELS, CLASSES, simulate


def raw(data, names, rate=250):
    return mne.io.RawArray(data.T * 1e-6, mne.create_info(list(names), rate, "eeg"), verbose=False)


@pytest.fixture(scope="module")
def model(cohort, tmp_path_factory):
    path = tmp_path_factory.mktemp("sodp") / "sodp.model"
    streamer.train(cohort, "sodp", settings={"score.rounds": 10}).save(path)
    return streamer.load(path)


@pytest.mark.parametrize("label", CLASSES)
def test_a_headset_scores_as_a_cap_does_on_any_reference(model, label):
    data = simulate(100, label, seconds=40).data
    fp1, fp2, t7, t8 = (data[:, CHANNELS.index(name)] for name in ("Fp1", "Fp2", "T7", "T8"))
    cap = streamer.replay(raw(data - data[:, [CHANNELS.index("Cz")]] / 2, CHANNELS), model)[-1]
    headset = streamer.replay(raw(np.c_[fp2 - t8, fp1 - t7], ["FP2-T4", "FP1-T3"]), model)[-1]
    assert headset["scores"] == pytest.approx(cap["scores"], abs=1e-9)
    assert headset["segments"] == 7
    assert max(headset["scores"], key=headset["scores"].get) == label


def test_a_missing_electrode_is_named(model):
    names = [name for name in CHANNELS if name != "T8"]
    with pytest.raises(streamer.BadInput, match=r"needs Fp2-T8 \(Fp2-T4\).*--channels"):
        streamer.replay(raw(simulate(0, seconds=10).data[:, : len(names)], names), model)


def test_a_slow_signal_is_refused(model):
    with pytest.raises(streamer.BadInput, match="90 samples a second, too slow"):
        streamer.replay(raw(simulate(0, seconds=10, rate=90).data, CHANNELS, 90), model)
