import numpy as np
import pytest
from msgspec import structs

from nodes.codec import encode
from nodes.messages import Lost, Note
from nodes.mi_kernel import recall, rows

LABELS, TRAIN = np.arange(10) % 2, np.array([8, 1, 2, 3, 5, 6, 7])


@pytest.mark.parametrize("costly", [0, np.inf])
@pytest.mark.parametrize("settings", [{}, {"score.kernel": "logeuclid", "score.bands": [2]}])
def test_recalled_distances_change_no_bit_even_with_lost_electrodes(method, subject, monkeypatch, settings, costly):
    monkeypatch.setattr(rows, "_COSTLY", costly)
    monkeypatch.setattr(rows, "_SAMPLE", 2)
    nodes, lost = method(settings), [Lost(10, 28, {"D": "flat"})]
    signal = structs.replace(nodes.signal, electrodes=tuple("ABCDE"), mixing=tuple(map(tuple, np.eye(5).tolist())))
    cohort = [nodes.features(lost * (k in (2, 9)) + subject(k, label)) for k, label in enumerate(LABELS)]
    plain, said = nodes.scorer.trainer()(nodes.settings, signal, cohort, map), []
    for trainer in (plain, plain.rehearsed(cohort, map)):
        live = nodes.scorer(nodes.settings, signal, trainer.fit(TRAIN, LABELS[TRAIN], ("a", "b"), 0).fitted)
        messages = [*cohort[0][0], *cohort[9][0]]
        said.append([(live.notice if isinstance(one, Note) else live.process)(one) for one in messages])
    assert encode(said[0]) == encode(said[1])
    assert live.rows.recall(cohort[0][0][0].triangles[live.picks]) is not None


def test_a_large_cohort_keeps_no_distances(method, subject, monkeypatch):
    monkeypatch.setattr(recall, "_MOST", 100)
    nodes, subjects = method(), [subject(seed) for seed in range(3)]
    assert not nodes.trainer(subjects).rehearsed([nodes.features(one) for one in subjects], map).known
