"""Everyday faults to put into a recording, for the tests and the studies. `data` is (samples, electrodes) in µV."""

import numpy as np


def hum(data, rate, sizes, mains, rng, harmonics=()):
    """Up to 0.2 Hz off and wandering. Its amplitude swings by a fifth, and its phase differs between electrodes."""
    t = np.arange(len(data))[:, None] / rate
    phase = 2 * np.pi * (mains + rng.choice([-0.2, 0.03, 0.2])) * t + 0.3 * np.sin(2 * np.pi * t / 17)
    swing = 1 + 0.2 * np.sin(2 * np.pi * t / 9 + rng.uniform(0, 7))
    waves = (share * np.sin(k * phase + rng.uniform(0, 7, data.shape[1])) for k, share in enumerate((1, *harmonics), 1))
    return data + sizes * swing * sum(waves)


def hum_on_one(data, rate, rng, mains=50, harmonics=()):
    return hum(data, rate, 200 * np.eye(data.shape[1])[rng.integers(data.shape[1])], mains, rng, harmonics)


def hum_on_all(data, rate, rng, mains=50, harmonics=()):
    return hum(data, rate, rng.uniform(5, 40, data.shape[1]), mains, rng, harmonics)


HARMONICS = (0.2, 0.3, 0.05, 0.1, 0.02, 0.05)  # from the second to the seventh, with no anti-aliasing filter


def spoil(data, columns, kind, rng, during=slice(None)):
    """`kind` is a state that the electrodes should be given: flat, railed, missing or noisy."""
    data = data.copy()
    part = data[during]
    noise = 10 * np.median(np.diff(data, axis=1).std(axis=0)) * rng.standard_normal((len(part), len(columns)))
    part[:, columns] = {"flat": 0, "railed": 187_500, "missing": np.nan, "noisy": part[:, columns] + noise}[kind]
    return data


def blinks(data, rate, names, rng):
    """About every 4 s, of 150 µV at the forehead."""
    reach = np.array([1 if name.startswith("Fp") else 0.35 if name.startswith("F") else 0.05 for name in names])
    t = np.arange(len(data)) / rate
    moments = np.cumsum(rng.uniform(2, 6, int(t[-1] / 2) + 1))
    return data + 150 * np.outer(np.exp(-(((t[:, None] - moments) / 0.1) ** 2)).sum(axis=1), reach)
