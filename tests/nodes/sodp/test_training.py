import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

from nodes import codec
from nodes.errors import BadInput
from nodes.messages import Channel, Evidence, Gap, Picture, Signal, Window
from nodes.sodp import training
from nodes.sodp.classifier import compress, window_support
from nodes.sodp.plot import Shape, Sodp
from nodes.sodp.score import SodpVote

SIGNAL = Signal(tuple(Channel(name, name) for name in ("Fp1-T7", "Fp2-T8")), 256, ((0.5, 100),), 5)
CLASSES = ("a", "b", "c")


def people(labels, effect=2.0, windows=6, seed=0):
    """Each subject has features of their own, and the classes differ by `effect` in the first lead's CTMs."""
    rng = np.random.default_rng(seed)
    logs = rng.normal(3, 0.5, (len(labels), 1, 2, 26)) + rng.normal(0, 0.2, (len(labels), windows, 2, 26))
    logs[:, :, 0, 7:] += effect * labels[:, None, None]
    return [[[Shape(5.0 * k, np.exp(x), np.ones((2, 3, 2))) for k, x in enumerate(own, 1)]] for own in logs]


def trainer(subjects, **settings):
    return SodpVote.trainer()(SodpVote.Settings(**{"rounds": 10} | settings), SIGNAL, subjects, map)


def live(fitted, shapes):
    node = SodpVote(SodpVote.Settings(), SIGNAL, fitted)
    return [message for shape in shapes for message in node.process(shape)]


@pytest.fixture(scope="module")
def fitted():
    labels = np.arange(8) % 2
    return trainer(people(labels)).fit(np.arange(8), labels, CLASSES[:2], 0).fitted


@pytest.mark.parametrize("classifier", ["cityblock", "euclidean", "svm"])
def test_three_classes_are_learnt_and_the_shortcut_is_the_live_score(classifier):
    labels, train, test = np.arange(18) % 3, np.arange(15), np.arange(15, 18)
    subjects = people(labels)
    method = trainer(subjects, classifier=classifier)
    fit = method.fit(train, labels[train], CLASSES, 0)
    assert (fit.held_out.argmax(axis=1) == labels[train]).mean() > 0.9
    finals = [live(fit.fitted, subjects[k][0])[-2].scores for k in test]
    np.testing.assert_allclose(finals, method.shortcut(train, labels[train], CLASSES, 0, test), atol=1e-12)
    assert np.argmax(finals, axis=1).tolist() == [0, 1, 2]


@pytest.mark.parametrize(("classifier", "k"), [("cityblock", 5), ("euclidean", 4), ("cityblock", 2)])
def test_support_is_scikit_learns_share_of_neighbours(classifier, k):
    labels = np.arange(12) % 3
    arrays = trainer(people(labels, 0.3), classifier=classifier).fit(np.arange(12), labels, CLASSES, 0).fitted.arrays
    new = np.concatenate(trainer(people(labels, 0.3, seed=1)).windows)
    x = ((compress(new) - arrays["mean"]) / arrays["scale"])[:, arrays["selected"]]
    oracle = KNeighborsClassifier(k, metric=classifier).fit(arrays["references"], arrays["labels"])
    support = window_support(arrays | {"k": np.array(k)}, new)
    np.testing.assert_allclose(support, oracle.predict_proba(x), atol=1e-5)
    if k == 2:  # two neighbours agree, or the nearer one decides
        assert (support.argmax(axis=1) == arrays["labels"][oracle.kneighbors(x)[1][:, 0]]).all()


def test_selection_does_not_flatter_held_out_scores():
    # With no effect, one selection shared by the inner folds reaches about 80% on these subjects.
    labels = np.arange(20) % 2
    fits = [
        trainer(people(labels, 0, 3, seed), rounds=50).fit(np.arange(20), labels, CLASSES[:2], 0) for seed in range(5)
    ]
    assert np.mean([fit.held_out.argmax(axis=1) == labels for fit in fits]) < 0.62


def test_other_subjects_play_no_part(fitted):
    labels = np.arange(8) % 2
    wider = trainer(people(labels) + people(labels, 9, seed=1)).fit(np.arange(8), labels, CLASSES[:2], 0).fitted
    assert codec.encode(wider.arrays) == codec.encode(fitted.arrays)


def test_the_model_is_bounded():
    labels = np.arange(4) % 2
    method = trainer(people(labels, windows=1000), rounds=0)
    windows, owners = np.concatenate(method.windows), np.repeat(np.arange(4), 1000)
    assert method.learn(windows, owners, labels[owners], 0)["references"].shape == (training.REFERENCES, 52)


@pytest.mark.parametrize("classifier", ["cityblock", "svm"])
def test_the_smallest_cohort_trains(classifier):
    labels = np.arange(4) % 2
    fit = trainer(people(labels, 5, windows=1), classifier=classifier).fit(np.arange(4), labels, CLASSES[:2], 0)
    np.testing.assert_allclose(fit.held_out.sum(axis=1), 1)


def test_a_class_without_clean_windows_is_named():
    labels = np.arange(4) % 2
    subjects = people(labels)
    subjects[1][0].append(Gap(30, 30, "reset", reset=True))
    with pytest.raises(BadInput, match="'b' has 1"):
        trainer(subjects).fit(np.arange(4), labels, CLASSES[:2], 0)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_broken_window_casts_no_vote(fitted, value):
    node, data = Sodp(Sodp.Settings(), SIGNAL), np.random.default_rng(0).standard_normal((1, 2, 1280))
    (good,), (broken,) = node.process(Window(5, 10, data)), node.process(Window(0, 5, np.where(data > 2, value, data)))
    first, second, picture = live(fitted, [broken, good])
    assert first == Evidence(5, None, 0)
    assert (second.scores == live(fitted, [good])[0].scores).all()
    assert isinstance(picture, Picture)
    assert [lead["name"] for lead in picture.data["leads"]] == ["Fp1-T7", "Fp2-T8"]
    assert picture.data["leads"][0]["points"][0] == pytest.approx(np.diff(data[0, 0, :3]), abs=1e-3)
    assert sum(len(lead["points"]) for lead in picture.data["leads"]) <= 300


def test_a_bank_of_bands_is_refused():
    with pytest.raises(BadInput, match="one band, not 2"):
        Sodp(Sodp.Settings(), Signal(SIGNAL.channels, 256, ((1, 8), (8, 12)), 5))
