import numpy as np
import pytest
from msgspec import structs

from nodes.classifiers.kernel_machine import OCTAVES, PENALTIES
from nodes.errors import BadInput
from nodes.messages import End, Evidence, Lost, Note
from nodes.mi_kernel import table
from nodes.spd.references import References

CLASSES = ("a", "b")
LABELS = np.arange(12) % 2
EVERYONE = np.arange(12)


@pytest.fixture(scope="module")
def subjects(subject):
    return [subject(seed, label) for seed, label in enumerate(LABELS)]


def assert_same(one, other):
    assert one.fitted.values == other.fitted.values
    assert one.fitted.arrays.keys() == other.fitted.arrays.keys()
    for name, array in one.fitted.arrays.items():
        assert np.array_equal(array, other.fitted.arrays[name]), name
    assert np.array_equal(one.held_out, other.held_out)


@pytest.mark.parametrize("kernel", ["riemann", "logeuclid", "isometric"])
def test_subjects_outside_the_fold_leave_no_trace(method, subject, subjects, kernel):
    nodes, train = method({"score.kernel": kernel}), np.arange(2, 10)
    strangers = [subject(seed, 3, windows=30) for seed in range(2)]
    among = nodes.trainer([*strangers, *subjects[2:10], *strangers]).fit(train, LABELS[train], CLASSES, 0)
    assert_same(among, nodes.trainer(subjects[2:10]).fit(np.arange(8), LABELS[train], CLASSES, 0))


@pytest.mark.parametrize("kernel", ["riemann", "logeuclid", "isometric"])
def test_extending_computes_one_row_and_matches_retraining(method, subjects, kernel, monkeypatch):
    nodes = method({"score.kernel": kernel})
    trainer, pairs, measure = nodes.trainer(subjects), [], References.squared_distances
    before, features = trainer.fit(EVERYONE[:-1], LABELS[:-1], CLASSES, 3).fitted, nodes.features(subjects[-1])

    def counting(*arguments, **keywords):
        squares = measure(*arguments, **keywords)
        pairs.append(squares.size)
        return squares

    monkeypatch.setattr(References, "squared_distances", counting)
    extended = nodes.scorer.extend(nodes.settings, nodes.signal, before, features, LABELS[-1], 3)
    assert_same(extended, trainer.fit(EVERYONE, LABELS, CLASSES, 3))
    sizes = extended.fitted.arrays["sizes"]
    assert sum(pairs) == 2 * sizes[-1] * sizes.sum()


def test_the_order_of_the_cohort_does_not_matter(method, subjects):
    order = np.random.default_rng(0).permutation(12)
    one = method().trainer(subjects).fit(EVERYONE, LABELS, CLASSES, 0)
    other = method().trainer([subjects[k] for k in order]).fit(EVERYONE, LABELS[order], CLASSES, 0)
    np.testing.assert_allclose(other.held_out, one.held_out[order], atol=1e-5)
    np.testing.assert_allclose(other.fitted.arrays["weights"], one.fitted.arrays["weights"][:, order], atol=1e-5)


@pytest.mark.parametrize("kernel", ["riemann", "logeuclid"])
def test_the_table_does_not_depend_on_its_blocks(method, subjects, kernel, monkeypatch):
    nodes, jobs = method({"score.kernel": kernel}), []
    whole = nodes.trainer(subjects).table
    monkeypatch.setattr(table, "_BLOCK", 120)
    monkeypatch.setattr(table, "_SLAB", 20)
    blocked = nodes.trainer(subjects, lambda function, given: jobs.extend(given) or map(function, jobs)).table
    assert len(jobs) > 10
    assert np.array_equal(blocked, whole)


@pytest.mark.parametrize("changes", [{"score.bands": [2]}, {"score.kernel": "isometric"}])
def test_a_variant_matches_a_trainer_of_its_own(method, subjects, changes):
    nodes = method(changes)
    variant = method().trainer(subjects).variant(nodes.settings)
    assert_same(*(trainer.fit(EVERYONE, LABELS, CLASSES, 0) for trainer in (variant, nodes.trainer(subjects))))


def test_there_is_no_variant_without_its_distances(method, subjects):
    trainer = method({"score.bands": [2]}).trainer(subjects)
    assert trainer.variant(method({"score.bands": [1]}).settings) is None
    assert trainer.variant(method({"score.bands": [2], "score.kernel": "logeuclid"}).settings) is None


def test_sigma_follows_the_cohorts_own_distances(method, subjects):
    trainer = method().trainer(subjects)
    fitted = trainer.fit(EVERYONE, LABELS, CLASSES, 0).fitted
    between = trainer.table[:, table.MEAN_SQUARE, table.pairs(EVERYONE, EVERYONE)[np.tril_indices(12, -1)]]
    assert np.abs(np.log2(fitted.arrays["typical"] / np.median(between, axis=1))).max() <= 0.5
    (octave,) = set(np.log2(fitted.arrays["sigmas"] / fitted.arrays["typical"]))
    assert octave in OCTAVES and fitted.values["C"] in PENALTIES


def test_shuffled_labels_give_chance(method, subject):
    trainer, rng = method().trainer([subject(seed, seed % 2) for seed in range(30)]), np.random.default_rng(0)
    train, test = np.arange(20), np.arange(20, 30)

    def accuracy(labels):
        return np.mean(trainer.shortcut(train, labels[train], CLASSES, 0, test).argmax(axis=1) == labels[test])

    assert accuracy(np.arange(30) % 2) == 1
    assert 0.35 < np.mean([accuracy(rng.permutation(30) % 2) for _ in range(30)]) < 0.6


def test_an_indefinite_gram_matrix_is_reported(method, subject):
    # Double centring is indefinite on a curved manifold, once points outnumber its 30 dimensions.
    subjects, labels = [subject(seed, seed % 2, windows=2) for seed in range(40)], np.arange(40) % 2
    notices = {
        kernel: method({"score.kernel": kernel}).trainer(subjects).fit(np.arange(40), labels, CLASSES, 0).notices
        for kernel in ("isometric", "logeuclid")
    }
    assert "not positive definite" in notices["isometric"][0]
    assert not notices["logeuclid"]


@pytest.mark.parametrize("kernel", ["riemann", "isometric"])
def test_the_smallest_and_most_degenerate_cohort_fits(method, subjects, kernel):
    fit = method({"score.kernel": kernel}).trainer([subjects[0]] * 4).fit(np.arange(4), LABELS[:4], CLASSES, 0)
    assert all(np.isfinite(array).all() for array in (fit.held_out, *fit.fitted.arrays.values()))


def test_a_subjects_recordings_make_one_bag(method, subjects):
    nodes = method()
    both = nodes.scorer.trainer()(nodes.settings, nodes.signal, [nodes.features(*subjects[:2])], map)
    assert np.array_equal(
        both.bags[0].triangles, np.concatenate([b.triangles for b in nodes.trainer(subjects[:2]).bags])
    )


def test_a_subject_without_a_clean_window_is_refused(method):
    with pytest.raises(BadInput, match="no clean window"):
        method().trainer([[End(0.0)]])


def test_lost_electrodes_are_filled_in_from_the_fold_alone_and_alike_by_every_route(method, subject, subjects):
    nodes = method()
    signal = structs.replace(nodes.signal, electrodes=tuple("ABCDE"), mixing=tuple(map(tuple, np.eye(5).tolist())))

    def features(messages, lose):
        return nodes.features([Lost(10, 28, {"D": "flat"}), *messages] if lose else messages)

    def trainer(cohort):
        return nodes.scorer.trainer()(nodes.settings, signal, cohort, map)

    cohort = [features(messages, k in (2, 9, 11)) for k, messages in enumerate(subjects)]
    among, train = trainer([*cohort, features(subject(99, 3), False)]), EVERYONE[:-1]
    before = among.fit(train, LABELS[train], CLASSES, 0)
    assert before.fitted.arrays["lost"][:, 3].any()
    assert_same(before, trainer(cohort[:-1]).fit(train, LABELS[train], CLASSES, 0))

    live = nodes.scorer(nodes.settings, signal, before.fitted)
    said = [out for one in cohort[-1][0] for out in (live.notice if isinstance(one, Note) else live.process)(one)]
    quick = among.shortcut(train, LABELS[train], CLASSES, 0, EVERYONE[-1:])[0]
    np.testing.assert_allclose([one for one in said if isinstance(one, Evidence)][-1].scores, quick, atol=1e-4)
    extended = nodes.scorer.extend(nodes.settings, signal, before.fitted, cohort[-1], LABELS[-1], 0)
    np.testing.assert_allclose(extended.held_out, among.fit(EVERYONE, LABELS, CLASSES, 0).held_out, atol=1e-5)


@pytest.mark.parametrize("kernel", ["riemann", "logeuclid"])
def test_a_models_table_is_that_of_its_filled_in_segments(method, subjects, kernel):
    nodes = method({"score.kernel": kernel})
    signal = structs.replace(nodes.signal, electrodes=tuple("ABCDE"), mixing=tuple(map(tuple, np.eye(5).tolist())))
    losses = {2: [Lost(10, 28, {"D": "flat"})], 5: [Lost(0, 999, {"A": "flat"})], 9: [Lost(0, 8, {"B": "noisy"})]}
    cohort = [nodes.features([*losses.get(k, ()), *messages]) for k, messages in enumerate(subjects)]
    arrays = nodes.scorer.trainer()(nodes.settings, signal, cohort, map).fit(EVERYONE, LABELS, CLASSES, 0).fitted.arrays
    bags, lost = (np.split(arrays[name], np.cumsum(arrays["sizes"])[:-1]) for name in ("segments", "lost"))
    assert lost[5].any(axis=1).all() and 0 < lost[2].any(axis=1).mean() < 1
    np.testing.assert_allclose(arrays["table"], table.bag_kernels(bags, nodes.settings.metric, map), 1e-7, 1e-9)
