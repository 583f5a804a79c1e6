import numpy as np
import pytest

from nodes import codec
from nodes.diffusion import training
from nodes.diffusion.scattering import Scattered, Scattering
from nodes.diffusion.score import Diffusion
from nodes.errors import BadInput
from nodes.messages import Channel, Evidence, Signal, Window

NAMES = ("P7", "P8", "Cz", "Fz")
STAGES = ("control", "mild", "severe")


def signal(electrodes=2, bands=((2, 40),), window=1.0):
    return Signal(tuple(Channel(name, name) for name in NAMES[:electrodes]), 100, bands, window)


def person(stage, seed, electrodes=2, seconds=10):
    """A rhythm that slows with the stage and reaches every electrode, in noise that is each electrode's own."""
    rng, node = np.random.default_rng(seed), Scattering(Scattering.Settings(NAMES[:electrodes]), signal(electrodes))
    rhythm = 10 * np.sin(2 * np.pi * (11 - 3 * stage + rng.normal(0, 0.2)) * np.arange(100 * seconds) / 100)
    data = (rhythm + rng.normal(0, 2, (electrodes, len(rhythm)))).reshape(1, electrodes, seconds, 100)
    return [[out for k in range(seconds) for out in node.process(Window(k, k + 1, data[:, :, k]))]]


def trainer(subjects):
    return Diffusion.trainer()(Diffusion.Settings(), signal(), subjects, map)


def live(fitted, windows):
    node = Diffusion(Diffusion.Settings(), signal(), fitted)
    return [message for window in windows for message in node.process(window)]


@pytest.fixture(scope="module")
def subjects():
    return [person(k % 3, k) for k in range(12)]


@pytest.fixture(scope="module")
def fitted(subjects):
    return trainer(subjects).fit(np.arange(12), np.arange(12) % 3, STAGES, 0).fitted


@pytest.mark.parametrize("electrodes", [2, 3])
def test_stages_are_learnt_and_the_shortcut_is_the_live_score(electrodes):
    labels, train, test = np.arange(15) % 3, np.arange(12), np.arange(12, 15)
    subjects = [person(stage, seed, electrodes) for seed, stage in enumerate(labels)]
    method = trainer(subjects)
    fit = method.fit(train, labels[train], STAGES, 0)
    assert (fit.held_out.argmax(axis=1) == labels[train]).all()
    finals = [live(fit.fitted, subjects[k][0])[-2].scores for k in test]
    np.testing.assert_allclose(finals, method.shortcut(train, labels[train], STAGES, 0, test), atol=1e-12)
    assert np.argmax(finals, axis=1).tolist() == [0, 1, 2]


def test_other_subjects_play_no_part(subjects, fitted):
    wider = trainer([*subjects, person(2, 99)]).fit(np.arange(12), np.arange(12) % 3, STAGES, 0).fitted
    assert codec.encode(wider.arrays) == codec.encode(fitted.arrays)


def test_the_model_is_bounded():
    owners = np.repeat(np.arange(2000), 5)
    windows = np.random.default_rng(0).standard_normal((len(owners), 2, 4)) + 3 * (owners % 2)[:, None, None]
    arrays = trainer([]).learn(windows, owners, owners % 2, 0)
    assert arrays["landmarks"].shape == (2, training.LANDMARKS, 4)
    assert len(arrays["svm_vectors"]) <= training.EXAMPLES


def test_the_picture_puts_a_subject_among_their_class(fitted):
    picture = live(fitted, person(1, 50, seconds=40)[0])[-1]
    reference, points = picture.data["reference"], np.array(picture.data["points"])
    assert (picture.kind, points.shape, len(reference)) == ("embedding", (30, 2), 120)
    assert min(reference, key=lambda row: np.linalg.norm(row[:2] - points.mean(axis=0)))[2] == "mild"


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_broken_window_casts_no_vote(subjects, fitted, value):
    (broken,) = Scattering(Scattering.Settings(), signal()).process(Window(0, 1, np.full((1, 2, 100), value)))
    assert isinstance(broken, Scattered)
    first, *rest = live(fitted, [broken, *subjects[0][0]])
    assert first == Evidence(1, None, 0)
    assert codec.encode(rest) == codec.encode(live(fitted, subjects[0][0]))


@pytest.mark.parametrize(
    ("unfit", "message"),
    [
        (signal(electrodes=1), r"needs P8 \(T6\), and has P7 \(T5\)"),
        (signal(bands=((2, 8), (8, 30))), "one band, not 2"),
        (signal(bands=((1, 4),), window=0.2), "under two cycles of 4 Hz"),
    ],
)
def test_an_unfit_signal_is_refused(unfit, message):
    with pytest.raises(BadInput, match=message):
        Scattering(Scattering.Settings(), unfit)


@pytest.mark.parametrize("electrodes", [("T5",), NAMES, ("T5", "p7")])
def test_it_takes_two_or_three_electrodes(electrodes):
    with pytest.raises(ValueError, match="two or three different"):
        Scattering.Settings(electrodes)


def test_electrodes_are_picked_by_either_name():
    data = np.random.default_rng(0).standard_normal((1, 4, 100))
    (picked,) = Scattering(Scattering.Settings(("fz", "T5")), signal(4)).process(Window(0, 1, data))
    (alone,) = Scattering(Scattering.Settings(), signal()).process(Window(0, 1, data[:, [3, 0]]))
    np.testing.assert_array_equal(picked.values, alone.values)
