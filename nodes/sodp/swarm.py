"""Binary particle swarm optimisation, with the paper's constants."""

from collections.abc import Callable

import numpy as np

from nodes.messages import Array

PARTICLES = 10
PULL = 2.0  # c1 and c2: toward a particle's own best, and toward the swarm's
TOP_SPEED = 6.0
INERTIA = (0.9, 0.4)  # in the first round and the last


def select(fitness: Callable[[Array], float], columns: int, rounds: int, seed: int) -> Array:
    """The fittest boolean mask of `columns` that the swarm met. It is never empty, and is full after no rounds."""
    rng = np.random.default_rng(seed)
    known = {np.zeros(columns, bool).tobytes(): -np.inf}  # a swarm that has settled meets the same masks again
    places = rng.random((PARTICLES, columns)) < 0.5
    velocities = np.zeros(places.shape)
    best, best_fitness = np.ones_like(places), np.full(PARTICLES, -np.inf)
    for inertia in np.linspace(*INERTIA, rounds):
        for particle, mask in enumerate(places):
            if (key := mask.tobytes()) not in known:
                known[key] = fitness(mask)
            if known[key] > best_fitness[particle]:
                best[particle], best_fitness[particle] = mask, known[key]
        here = places.astype(float)
        own, social = PULL * rng.random((2, *places.shape))
        velocities = inertia * velocities + own * (best - here) + social * (best[best_fitness.argmax()] - here)
        velocities = velocities.clip(-TOP_SPEED, TOP_SPEED)
        places = rng.random(places.shape) < 1 / (1 + np.exp(-velocities))
    return best[best_fitness.argmax()]
