import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from nodes.sodp.fitness import neighbour_accuracy


@pytest.mark.parametrize("power", [1, 2])
def test_it_is_scikit_learns_accuracy_leaving_each_subject_out(power):
    rng = np.random.default_rng(0)
    owners = np.repeat(np.arange(9), 11)
    labels = (owners % 3 == 0).astype(np.int64)
    x = (rng.standard_normal((99, 6)) + rng.standard_normal((9, 6))[owners] + labels[:, None]).astype(np.float32)
    found = neighbour_accuracy(np.ascontiguousarray(x.T), owners, labels, power)
    for k in (3, 5, 7, 9):
        guesses = cross_val_predict(KNeighborsClassifier(k, p=power), x, labels, groups=owners, cv=LeaveOneGroupOut())
        assert found[k - 2] == pytest.approx(balanced_accuracy_score(labels, guesses))


def test_a_subject_never_votes_for_themselves():
    # Subjects lie on a line with classes in turn, so only their own windows could label them rightly.
    owners = np.repeat(np.arange(6), 10)
    assert not neighbour_accuracy(owners[None].astype(np.float32), owners, owners % 2, 1).any()
