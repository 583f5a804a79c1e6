import numpy as np
import pytest

from nodes.sodp.swarm import select


@pytest.mark.parametrize("seed", range(5))
def test_the_swarm_nears_a_hidden_mask(seed):
    # The best of 1,000 random masks would be wrong in about 5 of the 26 places.
    hidden = np.arange(26) % 3 == 0
    assert (select(lambda mask: (mask == hidden).sum(), 26, 100, seed) != hidden).sum() <= 3


def test_the_result_is_the_best_mask_met_and_a_seed_repeats_it():
    weights, met = np.random.default_rng(0).standard_normal(40), []

    def fitness(mask):
        met.append(weights @ mask)
        return met[-1]

    mask = select(fitness, 40, 20, seed=1)
    assert weights @ mask == max(met)
    assert (select(fitness, 40, 20, seed=1) == mask).all()


def test_a_mask_is_never_empty():
    assert select(lambda mask: -mask.sum(), 3, 50, 0).sum() == 1


def test_no_rounds_keep_every_feature():
    assert select(lambda mask: 0, 7, 0, 0).all()
