import os

import numpy as np
import pytest
from msgspec import structs
from pyriemann.geometry.distance import pairwise_distance
from sklearn.covariance import shrunk_covariance
from sklearn.svm import SVC

from nodes.codec import encode
from nodes.errors import BadInput
from nodes.messages import End, Evidence, Gap, Picture, Rejected, SegmentReport, Window
from nodes.mi_kernel import rows
from nodes.node import Fitted
from nodes.spd.references import References


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def batch_bag(messages, reports):
    """(bands, segments, n, n), from the windows and the segments' times alone."""
    covariances = np.array([[shrunk_covariance(np.cov(x), 1e-3) for x in w.data] for w in only(Window, messages)])
    return np.stack([covariances[round(r.start / 2) : round(r.end / 2)].mean(axis=0) for r in reports], axis=1)


def batch_kernel(bags, kernel, arrays):
    """The paper's equations 7 and 9 to 11, averaged over the bands. The last bag is not a training subject."""
    sizes = np.array([bag.shape[1] for bag in bags])
    means, known, total = np.repeat(np.diag(1 / sizes), sizes, axis=1), sizes[:-1].sum(), 0
    for band, segments in enumerate(np.concatenate(bags, axis=1)):
        squares = pairwise_distance(segments, metric=kernel.replace("isometric", "riemann"), squared=True)
        if kernel == "isometric":
            centre = squares[:, :known].mean(axis=1)
            values = -(squares - centre - centre[:, None] + centre[:known].mean()) / 2 / arrays["typical"][band]
        else:
            values = np.exp(-squares / arrays["sigmas"][band])
        total += means @ values @ means.T
    return total / len(bags[0])


@pytest.mark.parametrize("classes", [("a", "b"), ("a", "b", "c")])
@pytest.mark.parametrize("kernel", ["riemann", "logeuclid", "isometric"])
def test_the_online_score_matches_pyriemann_and_scikit_learn(method, subject, kernel, classes):
    nodes, labels = method({"score.kernel": kernel}), np.arange(13) % len(classes)
    subjects = [subject(seed, label) for seed, label in enumerate([*labels, 1])]
    trainer, train = nodes.trainer(subjects), np.arange(13)
    fitted = trainer.fit(train, labels, classes, 0).fitted
    outputs = [nodes.run(messages, fitted) for messages in subjects]
    assert {"change", "length", "end"} <= {report.reason for out in outputs for report in only(SegmentReport, out)}

    bags = [batch_bag(messages, only(SegmentReport, out)) for messages, out in zip(subjects, outputs, strict=True)]
    gram = batch_kernel(bags, kernel, fitted.arrays)
    svm = SVC(C=fitted.values["C"], kernel="precomputed", class_weight="balanced", tol=1e-8)
    expected = [svm.fit(gram[:-1, :-1], labels == k).decision_function(gram[-1:, :-1])[0] for k in range(len(classes))]
    scores = only(Evidence, outputs[-1])[-1].scores
    np.testing.assert_allclose(scores, expected, rtol=0, atol=1e-5)
    np.testing.assert_allclose(trainer.shortcut(train, labels, classes, 0, np.array([13]))[0], scores, atol=1e-9)
    assert scores.argmax() == 1


def test_segments_and_bands_add_up_to_the_score(method, subject, fitted):
    messages = subject(50, windows=20)
    messages[6], messages[12] = Rejected(12, 14, "blink", False), Gap(24, 26, "lost")
    out = method().run(messages, fitted)
    evidence, reports = only(Evidence, out), only(SegmentReport, out)
    assert [e.t for e in evidence] == [window.end for window in only(Window, messages)]
    assert {(12, "artifact"), (24, "gap"), (40, "end")} <= {(report.end, report.reason) for report in reports}
    assert sum(report.end - report.start for report in reports) == 36
    assert evidence[-1].segments == len(reports)
    np.testing.assert_allclose(np.mean([list(r.share.values()) for r in reports], axis=0), evidence[-1].scores)
    for report in reports:
        assert report.bands["4-8"]["b"] + report.bands["8-12"]["b"] == pytest.approx(report.share["b"])


def test_each_score_is_the_one_that_stopping_there_would_give(method, subject, fitted):
    messages = subject(51)
    for k, evidence in enumerate(only(Evidence, method().run(messages, fitted)), 1):
        reports = only(SegmentReport, method().run([*messages[:k], End(2.0 * k)], fitted))
        assert evidence.scores[1] == pytest.approx(np.mean([report.share["b"] for report in reports]))


def test_a_long_session_costs_one_row_a_window_and_keeps_a_bounded_state(method, subject, fitted, monkeypatch):
    chain, messages, pairs, sizes = method().chain(fitted=fitted), subject(52, windows=600), [], []
    measure = References.squared_distances

    def counting(*arguments):
        squares = measure(*arguments)
        pairs[-1] += squares.size
        return squares

    monkeypatch.setattr(References, "squared_distances", counting)
    for message in messages[:-1]:
        pairs.append(0)
        list(chain.run([message]))
        sizes.append(sum(len(encode(stage.node.state)) for stage in chain.stages))
    row = 2 * len(fitted.arrays["segments"])
    assert row <= min(pairs) <= max(pairs) <= row + 2 * (16 + 4) < 2 * row  # its own sample, and change points
    assert max(sizes[300:]) <= max(sizes[:300]) + 64


def test_threads_change_no_bit(method, subject, fitted, monkeypatch):
    alone = method().run(subject(53), fitted)
    monkeypatch.setattr(rows, "_COSTLY", 0)
    monkeypatch.setattr(rows, "_SAMPLE", 1000)
    copy = Fitted(fitted.classes, fitted.arrays, fitted.values)
    assert encode(method().run(subject(53), copy)) == encode(alone)
    assert copy.derived(rows.riemann_rows).large
    rows._threads(os.getpid()).shutdown()
    try:
        assert encode(method().run(subject(53), copy)) == encode(alone)
    finally:
        rows._threads.cache_clear()


def test_thinning_the_subjects_of_no_weight_changes_no_score_and_barely_the_likeness(method, subject, monkeypatch):
    nodes, labels = method({"changes.longest": 2}), np.arange(12) % 2
    trainer = nodes.trainer([subject(seed, label, windows=20) for seed, label in enumerate(labels)])
    whole = trainer.fit(np.arange(12), labels, ("a", "b"), 0).fitted
    whole.arrays["weights"][:, ::2] = 0
    thin, exact = Fitted(whole.classes, whole.arrays, whole.values), nodes.run(subject(53), whole)
    monkeypatch.setattr(rows, "_COSTLY", 0)
    for one, other in zip(only(Evidence, nodes.run(subject(53), thin)), only(Evidence, exact), strict=True):
        assert np.array_equal(one.scores, other.scores)
        assert one.excess == pytest.approx(other.excess, rel=0.15)
    assert thin.derived(rows.riemann_rows).sizes[:2].tolist() == [6, 20]


def test_sessions_share_the_packed_references(method, fitted):
    first, second = (method().chain(fitted=fitted).stages[-1].node for _ in range(2))
    assert first.rows is second.rows


@pytest.mark.parametrize("fault", [np.zeros_like, lambda x: x[:, [0] * 5], lambda x: x * np.nan, lambda x: x * 1e60])
def test_bad_windows_leave_later_segments_untouched(method, subject, fitted, fault):
    nodes, messages = method({"changes.longest": 2}), subject(54)
    spoilt = [structs.replace(w, data=fault(w.data)) if 3 <= k < 6 else w for k, w in enumerate(messages)]
    clean, out = nodes.run(messages, fitted), nodes.run(spoilt, fitted)
    assert all(np.isfinite(evidence.scores).all() for evidence in only(Evidence, out))
    assert [r.share for r in only(SegmentReport, out)[-8:]] == [r.share for r in only(SegmentReport, clean)[-8:]]


def test_a_reset_forgets_the_subject_in_scoring_and_training_alike(method, subject, fitted):
    for nodes in (method(), method({"bag.pooled": True})):
        joined = [*subject(55, 0)[:-1], Gap(28, 0, "reset", reset=True), *subject(56, 1)]
        ends = [only(Evidence, nodes.run(messages, fitted))[-1] for messages in (joined, subject(56, 1))]
        assert encode(ends[0]) == encode(ends[1])
        assert np.array_equal(*(bag.triangles for bag in nodes.trainer([joined, subject(56, 1)]).bags))


@pytest.mark.parametrize("fault", [lambda x: x * 1e-6, lambda x: x * 20, lambda x: x.cumsum(axis=1)])
def test_gross_faults_are_unlike_the_cohort(method, subject, fitted, fault):
    windows = [structs.replace(window, data=fault(window.data)) for window in only(Window, subject(57))]
    assert "unlike every training subject" in only(Evidence, method().run(windows, fitted))[-1].unlike


def test_new_subjects_are_like_the_cohort_and_near_their_own_class(method, subject, fitted):
    for seed in range(60, 70):
        out = method().run(subject(seed, seed % 2), fitted)
        assert not any(evidence.unlike for evidence in only(Evidence, out))
        neighbours = only(Picture, out)[-1].data["neighbours"]
        similarities = [neighbour["similarity"] for neighbour in neighbours]
        assert similarities == sorted(similarities, reverse=True)
        assert len(similarities) == 8 and 0 < similarities[-1] < similarities[0] <= 1
        assert neighbours[0]["label"] == "ab"[seed % 2]


def test_a_missing_or_mismatched_model_is_named(method, fitted):
    with pytest.raises(BadInput, match="needs a trained model"):
        method().chain()
    with pytest.raises(BadInput, match="2 bands of 5 channels, but this signal has 1 of 5"):
        method({"score.bands": [2]}).chain(fitted=fitted)
    with pytest.raises(BadInput, match="names band 3, but the signal has 2"):
        method({"score.bands": [3]}).chain(fitted=fitted)
