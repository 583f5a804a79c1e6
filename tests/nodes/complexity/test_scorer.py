import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.ensemble import RandomForestClassifier

from nodes.complexity.reconstruction import Reconstruction
from nodes.complexity.scorer import Complexity, ComplexityTrainer, subject_coefficients
from nodes.messages import Channel, Signal, Window

SIGNAL = Signal((Channel("C3", "C3"), Channel("C4", "C4")), 128.0, window=2.0)
CLASSES = ("rough", "middling", "smooth")
LABELS = np.arange(30) % 3
TRAIN = np.arange(24)
both = pytest.mark.parametrize("classifier", ["forest", "svm"])


@pytest.fixture(scope="module")
def subjects():
    node, rng = Reconstruction(Reconstruction.Settings(), SIGNAL), np.random.default_rng(0)

    def recording(label):
        windows = lfilter([1], [1, -(0.1, 0.7, 0.95)[label]], rng.normal(size=(6, 1, 2, 256)))
        return [out for k, data in enumerate(windows) for out in node.process(Window(2 * k, 2 * k + 2, data))]

    return [[recording(label)] for label in LABELS]


def fit(subjects, classifier, train=TRAIN, labels=LABELS):
    settings = Complexity.Settings(classifier, trees=40)
    return settings, ComplexityTrainer(settings, SIGNAL, subjects, map).fit(train, labels[train], CLASSES, 0)


def live(settings, fitted, subject):
    node = Complexity(settings, SIGNAL, fitted)
    return [tuple(node.process(window)) for window in subject[0]]


@both
def test_new_subjects_get_their_class(subjects, classifier):
    settings, result = fit(subjects, classifier)
    assert (result.held_out.argmax(axis=1) == LABELS[TRAIN]).mean() > 0.9
    for subject, label in zip(subjects[24:], LABELS[24:], strict=True):
        steps = live(settings, result.fitted, subject)
        assert [evidence.segments for evidence, _ in steps] == [1, 2, 3, 4, 5, 6]
        assert steps[-1][0].scores.argmax() == label


def test_each_live_score_is_scikit_learns_for_the_signal_so_far(subjects):
    settings, result = fit(subjects, "forest")
    forest = RandomForestClassifier(40, random_state=0)
    rows = np.array([subject_coefficients(subject) for subject in subjects[:24]])
    order = np.argsort(rows[:, -1])
    forest.fit(rows[order], LABELS[order])
    for count, (evidence, picture) in enumerate(live(settings, result.fitted, subjects[25]), 1):
        features = subject_coefficients([subjects[25][0][:count]])
        np.testing.assert_allclose(evidence.scores, forest.predict_proba([features])[0], atol=1e-12)
        assert [curve["name"] for curve in picture.data["curves"]] == ["signal", "difference 4"]
        for curve, (a, b) in zip(picture.data["curves"], features.reshape(2, 2), strict=True):
            assert np.polyfit(curve["log_fraction"], curve["log_error"], 1) == pytest.approx([b, a])
            assert (curve["a"], curve["b"]) == pytest.approx((a, b))


@both
def test_held_out_scores_cannot_learn_labels_that_mean_nothing(subjects, classifier):
    labels = np.arange(30) // 3 % 3
    assert (fit(subjects, classifier, np.arange(27), labels)[1].held_out.argmax(axis=1) == labels[:27]).mean() < 0.5


@both
def test_adding_a_subject_matches_training_again_in_any_order(subjects, classifier):
    settings, before = fit(subjects, classifier)
    extended = Complexity.extend(settings, SIGNAL, before.fitted, subjects[24], LABELS[24], 0)
    _, again = fit(subjects, classifier, np.arange(25)[::-1])
    one, other = (live(settings, result.fitted, subjects[29])[-1][0] for result in (extended, again))
    np.testing.assert_equal(one.scores, other.scores)
    np.testing.assert_equal(extended.held_out, again.held_out[::-1])
