import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from streamer.study.subjects import Subject
from streamer.study.validation.folds import Design


@given(st.lists(st.integers(1, 12), min_size=2, max_size=4), st.none() | st.integers(2, 12), st.integers(0, 99))
def test_a_design_is_refused_or_tests_everyone_once_a_repeat(sizes, folds, seed):
    labels = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(sizes)), sizes))
    design = Design(folds, 2 if folds else 1, seed)
    try:
        design.check([Subject(f"s{k}", str(label), ()) for k, label in enumerate(labels)])
    except BadInput:
        assert min(sizes) < 4 or len(labels) < folds
        return
    splits = design.splits(labels)
    for repeat in range(design.repeats):
        assert sorted(k for split in splits if split.repeat == repeat for k in split.test) == list(range(len(labels)))
    for split in splits:
        assert len(split.test) and sorted([*split.train, *split.test]) == list(range(len(labels)))
        assert np.bincount(labels[split.train], minlength=len(sizes)).min() >= 2
        tested = np.bincount(labels[split.test], minlength=len(sizes))
        assert np.abs(tested - np.array(sizes) / (folds or len(labels))).max() < 1


def test_the_seed_fixes_the_folds_and_repeats_differ():
    def tested(seed):
        return [split.test.tolist() for split in Design(5, 2, seed).splits(np.arange(30) % 2)]

    assert tested(1) == tested(1) != tested(2)
    assert tested(1)[:5] != tested(1)[5:]
