"""The swarm's fitness: how well nearest neighbours from other subjects label a window.

One training calls it some 6,000 times, so it is compiled. It runs in training alone.
"""

import numpy as np
from numba import njit

from nodes.messages import Array

FEWEST, MOST = 2, 9  # neighbours, as in the paper


@njit("float64[::1](float32[:, ::1], int64[::1], int64[::1], int64)", cache=True, nogil=True)
def neighbour_accuracy(columns: Array, owners: Array, labels: Array, power: int) -> Array:
    """Balanced accuracy for k = `FEWEST` to `MOST`. `columns` is (features, windows); `power` is 1 or 2."""
    count = len(labels)
    sizes = np.bincount(labels)
    right = np.zeros((MOST - FEWEST + 1, len(sizes)))
    distances, votes = np.empty(count, np.float32), np.empty(len(sizes))
    nearest, theirs = np.empty(MOST, np.float32), np.empty(MOST, np.int64)
    for i in range(count):
        distances[:] = 0
        for feature in range(len(columns)):
            column, own = columns[feature], columns[feature, i]
            if power == 1:
                for j in range(count):
                    distances[j] += abs(column[j] - own)
            else:
                for j in range(count):
                    distances[j] += (column[j] - own) * (column[j] - own)

        nearest[:] = np.inf
        for j in range(count):
            if distances[j] < nearest[MOST - 1] and owners[j] != owners[i]:
                place = MOST - 1
                while place and nearest[place - 1] > distances[j]:
                    nearest[place], theirs[place] = nearest[place - 1], theirs[place - 1]
                    place -= 1
                nearest[place], theirs[place] = distances[j], labels[j]

        votes[:] = 0
        for k in range(1, MOST + 1):
            if nearest[k - 1] < np.inf:
                votes[theirs[k - 1]] += 1 + 1e-6 / (1 << k)  # ties go to the nearest, as in live scoring
            if k >= FEWEST and votes.argmax() == labels[i]:
                right[k - FEWEST, labels[i]] += 1
    return (right / sizes).sum(axis=1) / len(sizes)
