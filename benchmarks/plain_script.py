"""The `mi-kernel` config as a researcher would script it, with scipy and pyriemann and none of our nodes.

It reads a model's numbers and its low-pass's taps, and gives the score after each window of a clean recording at the
model's rate. It leaves out the checks of contact and hum, the gate and the verdict, which `streamer.replay` also runs.
"""

from pathlib import Path

import edfio
import numpy as np
from pyriemann.geometry.distance import distance_riemann, pairwise_distance
from scipy.linalg import helmert
from scipy.signal import butter, lfilter, sosfilt

from nodes.messages import Array, Signal
from nodes.signal.resample import Resample
from nodes.spd.triangles import to_matrices
from streamer.model import Model

SHRINKAGE, DEVIATIONS, LONGEST = 0.03, 3.5, 5


def window_covariances(file: Path, model: Model) -> Array:
    """(windows, bands, n, n)."""
    edf, rate = edfio.read_edf(file), round(model.rate)
    data = helmert(len(model.channels)) @ np.array([edf.get_signal(name).data for name in model.channels])
    resampler = Resample(model.graph.steps["resample"].settings, Signal((), rate))
    data = lfilter(resampler.phases[0, ::-1], 1, data - data[:, :1])
    edges = model.graph.steps["bands"].settings.edges
    bands = [sosfilt(butter(5, band, "bandpass", fs=rate, output="sos"), data) for band in edges]
    starts, n = range(rate, data.shape[1] - 2 * rate + 1, 2 * rate), len(data)
    raw = np.array([[np.cov(band[:, start : start + 2 * rate]) for band in bands] for start in starts])
    return (1 - SHRINKAGE) * raw + SHRINKAGE * np.trace(raw, axis1=2, axis2=3)[..., None, None] / n * np.eye(n)


def plain_scores(file: Path, model: Model) -> Array:
    """(windows, classes)."""
    arrays, windows = model.fitted["score"].arrays, window_covariances(file, model)
    references = to_matrices(arrays["segments"].transpose(1, 0, 2))
    weights = np.repeat(arrays["weights"] / arrays["sizes"][:, None], arrays["sizes"], axis=1)

    def score(segment: Array) -> Array:
        squares = [pairwise_distance(x[None], y, squared=True)[0] for x, y in zip(segment, references, strict=True)]
        kernels = np.exp(-np.array(squares) / arrays["sigmas"][:, None])
        return np.einsum("bs,bsc->c", kernels, weights) + arrays["intercepts"]

    def apart(lag: int) -> list[float]:
        earlier = windows[np.maximum(0, np.arange(1, len(windows)) - lag)]
        return [0.0, *np.exp(np.log(distance_riemann(earlier, windows[1:])).mean(axis=1))]

    steps, spans = apart(1), apart(2)
    first, called, last, closed, drafts, scores = 0, -9, np.inf, [], [], []
    for k, step in enumerate(steps):
        low, usual = np.quantile(steps[max(1, k - 60) : k], [0.16, 0.5]) if k > 2 else (0, np.inf)
        rising = step > steps[k - 1] and k != called + 1
        threshold = usual + DEVIATIONS * max(usual - low, 0.02 * usual) if rising else np.inf
        if step <= steps[k - 1] and (steps[k - 1] + spans[k - (steps[k - 2] > step)]) / 2 > last:
            first = k - 1 if k - first > 1 else k
            closed.append(drafts[first - 1])
        elif k - first == LONGEST:
            first = k
            closed.append(drafts[-1])
            if (step + spans[k]) / 2 > threshold:
                called, threshold = k, np.inf
        last = threshold
        drafts.append(score(windows[first : k + 1].mean(axis=0)))
        scores.append(np.mean([*closed, drafts[-1]], axis=0))
    return np.array(scores)
