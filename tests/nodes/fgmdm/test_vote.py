import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pyriemann.classification import MDM, FgMDM

from nodes.errors import BadInput
from nodes.fgmdm import classifier, regions
from nodes.fgmdm.training import SensorTrainer, SourceTrainer
from nodes.fgmdm.vote import SourceVote, Vote
from nodes.messages import Channel, Signal
from nodes.node import Fitted
from nodes.spd.covariance import Covariance

SIZE, EPOCHS = 4, 10
SIGNAL = Signal(tuple(Channel(f"E{k}", f"E{k}") for k in range(SIZE)), 128.0, window=2.0)


def cohort(classes, subjects=15, effect=0.4, quirk=0.1, size=SIZE):
    """(subjects, epochs, size, size) covariances, and the subjects' labels."""
    rng, labels = np.random.default_rng(classes), np.arange(subjects) % classes
    mixing = np.eye(size) + effect * rng.normal(size=(classes, size, size))[labels] / 2
    mixing += quirk * rng.normal(size=mixing.shape)
    x = 20 * mixing[:, None] @ rng.normal(size=(subjects, EPOCHS, size, 40))
    return x @ x.mT / 40, labels


def features(matrices):
    return [[[Covariance(2 * k, 2 * k + 2, matrix[None]) for k, matrix in enumerate(own)]] for own in matrices]


def fit(matrices, labels, count=12, settings=None, trainer=SensorTrainer):
    classes = tuple("abc"[: labels.max() + 1])
    training = trainer(settings or Vote.Settings(), SIGNAL, features(matrices), map)
    return training.fit(np.arange(count), labels[:count], classes, 0)


def oracle(matrices, labels, filtered):
    """pyriemann's classifier, fitted on the first 12 subjects."""
    return (FgMDM if filtered else MDM)().fit(np.concatenate(matrices[:12]), np.repeat(labels[:12], EPOCHS))


@pytest.mark.parametrize("filtered", [True, False])
@pytest.mark.parametrize("classes", [2, 3])
def test_distances_and_votes_are_pyriemanns(classes, filtered):
    matrices, labels = cohort(classes, effect=0.2)
    settings = Vote.Settings(filtered)
    fitted, expected = fit(matrices, labels, settings=settings).fitted, oracle(matrices, labels, filtered)
    for own in matrices[12:]:
        found = classifier.squared_distances(fitted.arrays, classifier.at_sensors(own))
        np.testing.assert_allclose(np.sqrt(found), expected.transform(own), atol=1e-4)
        node = Vote(settings, SIGNAL, fitted)
        evidence, picture = [tuple(node.process(epoch)) for epoch in features([own])[0][0]][-1]
        votes = np.bincount(expected.predict(own), minlength=classes)
        assert picture.data["votes"] == [fitted.classes[k] for k in expected.predict(own)]
        assert list(picture.data["counts"].values()) == votes.tolist()
        shares = (votes + expected.predict_proba(own).mean(axis=0)) / (EPOCHS + 1)
        np.testing.assert_allclose(evidence.scores, shares, atol=1e-5)
        assert evidence.segments == EPOCHS


@pytest.mark.parametrize(("classes", "filtered", "error"), [(2, True, 1e-4), (3, False, 1e-4), (3, True, 0.02)])
def test_the_low_rank_computation_is_pyriemanns_on_the_regions_full_covariances(monkeypatch, classes, filtered, error):
    # 12 regions stand for the 148, on whose 11,026 pairs pyriemann's discriminant would take gigabytes.
    inverse = np.random.default_rng(0).normal(size=(12, SIZE))
    monkeypatch.setattr("nodes.fgmdm.anatomy.find_anatomy", lambda _: None)
    monkeypatch.setattr("nodes.fgmdm.inverse.region_inverse", lambda *_: inverse)
    matrices, labels = cohort(classes)
    settings = SourceVote.Settings(filtered, shrinkage=0.01)
    fitted = fit(matrices, labels, settings=settings, trainer=SourceTrainer).fitted
    full = at_full_size(inverse, matrices, 0.01)
    expected = oracle(full, labels, filtered)
    found = classifier.squared_distances(
        fitted.arrays, regions.to_regions(matrices[13], fitted.arrays["factor"], 12, 0.01)
    )
    np.testing.assert_allclose(np.sqrt(found), expected.transform(full[13]), atol=error)
    node = SourceVote(settings, SIGNAL, fitted)
    _, picture = [tuple(node.process(epoch)) for epoch in features(matrices)[13][0]][-1]
    assert picture.data["votes"] == [fitted.classes[k] for k in expected.predict(full[13])]


def at_full_size(inverse, matrices, shrinkage):
    full = inverse @ matrices @ inverse.T
    mean_power = np.trace(full, axis1=-2, axis2=-1)[..., None, None] / len(inverse)
    return (1 - shrinkage) * full + shrinkage * mean_power * np.eye(len(inverse))


def test_tangent_vectors_at_148_regions_are_pyriemanns():
    from pyriemann.geometry.tangentspace import tangent_space

    inverse, matrices = np.random.default_rng(0).normal(size=(148, 18)), cohort(2, size=18)[0][:3, 0]
    basis, factor = regions.factorise(inverse)
    epochs = regions.to_regions(matrices, factor, 148, 0.001)
    whitener = classifier.matrix_function(lambda values: values**-0.5, epochs.matrices[0])
    vectors = classifier.tangent_vectors({"whitener": whitener, "flat_reference": epochs.flat[0]}, epochs)
    full = at_full_size(inverse, matrices, 0.001)
    np.testing.assert_allclose(vectors @ regions.embedding(basis).T, tangent_space(full, full[0]), atol=1e-8)


@given(arrays(float, st.integers(1, 9), elements=st.floats(1e-3, 1e3)))
def test_the_highest_score_has_the_most_votes_and_a_tie_goes_to_the_nearer_class(powers):
    node = weak_or_strong()
    for power in powers:
        evidence, _ = node.process(Covariance(0, 2, power * np.eye(SIZE)[None]))
    lead = np.sign(powers - 3).sum() or np.tanh(SIZE * np.log(9) * np.log(powers / 3)).sum()
    assume(abs(lead) > 1e-9 and not np.isclose(powers, 3).any())
    assert evidence.scores.argmax() == (lead > 0)
    assert evidence.scores.sum() == pytest.approx(1)


def weak_or_strong():
    """A scorer whose class means are I and 9·I, with 3·I midway."""
    means = {"mean_whiteners": np.array([np.eye(SIZE), np.eye(SIZE) / 3]), "flat_means": np.empty((2, 0))}
    return Vote(Vote.Settings(False), SIGNAL, Fitted(("weak", "strong"), means))


@pytest.mark.parametrize("filtered", [True, False])
def test_held_out_scores_find_a_class_but_cannot_recognise_a_subject(filtered):
    matrices, labels = cohort(2, 20)
    assert (fit(matrices, labels, 20, Vote.Settings(filtered)).held_out.argmax(axis=1) == labels).mean() >= 0.9
    matrices, labels = cohort(2, 20, effect=0, quirk=0.15, size=10)
    result = fit(matrices, labels, 20, Vote.Settings(filtered))
    seen = classifier.squared_distances(result.fitted.arrays, classifier.at_sensors(np.concatenate(matrices)))
    assert (seen.argmin(axis=1) == np.repeat(labels, EPOCHS)).mean() > 0.85
    assert (result.held_out.argmax(axis=1) == labels).mean() <= 0.7


def test_subjects_outside_the_training_fold_play_no_part():
    matrices, labels = cohort(2)
    changed = np.concatenate((matrices[:12], 9 * matrices[:3]))
    np.testing.assert_equal(fit(changed, labels).fitted.arrays, fit(matrices, labels).fitted.arrays)


@pytest.mark.parametrize("classes", [2, 3])
def test_missing_and_singular_epochs_do_no_harm(classes):
    node = Vote(Vote.Settings(), SIGNAL, fit(*cohort(classes)).fitted)
    assert next(iter(node.process(Covariance(0, 2, np.full((1, SIZE, SIZE), np.nan))))).scores is None
    for matrices in (np.zeros((1, SIZE, SIZE)), np.ones((1, SIZE, SIZE))):
        evidence, _ = node.process(Covariance(0, 2, matrices))
        assert evidence.scores.sum() == pytest.approx(1)


def test_the_picture_keeps_the_latest_votes_and_counts_them_all():
    node = weak_or_strong()
    for power in [1] * 30 + [9] * 120:
        _, picture = node.process(Covariance(0, 2, power * np.eye(SIZE)[None]))
    assert picture.data == {"votes": ["strong"] * 120, "counts": {"weak": 30, "strong": 120}}


def test_too_many_channels_are_refused():
    with pytest.raises(BadInput, match=r"at most 128 channels.*montage\.channels"):
        SensorTrainer.check(Vote.Settings(), Signal(SIGNAL.channels * 33, 128.0))
