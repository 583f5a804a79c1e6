import json

import numpy as np
import pytest

from nodes.messages import Channel, Samples, Signal
from streamer.engine.acquiring.asides import Tracer


@pytest.mark.parametrize(("rate", "harmonic", "chunk"), [(128, 0, 5), (256, 100, 7), (500, 120, 700), (1000, 150, 40)])
def test_a_trace_keeps_a_rhythm_in_time_and_folds_no_harmonic_into_it(rate, harmonic, chunk):
    def alpha(t):
        return 4e5 + 50 * np.sin(2 * np.pi * 10 * t)

    t = 3 + np.arange(4 * rate) / rate
    data, tracer = (alpha(t) + 50 * np.sin(2 * np.pi * harmonic * t))[:, None], Tracer(Signal((Channel("", ""),), rate))
    sent = (tracer.add(Samples(data[first : first + chunk]), t[first]) for first in range(0, len(t), chunk))
    traces = [json.loads(trace) for trace in sent if trace]
    values = np.concatenate([trace["data"][0] for trace in traces])
    times = np.concatenate([trace["start"] + np.arange(len(trace["data"][0])) / trace["rate"] for trace in traces])
    np.testing.assert_allclose(times, 3 + np.arange(len(times)) / traces[0]["rate"])
    assert times[-1] > 6.5
    np.testing.assert_allclose(values[4:], alpha(times[4:]), atol=0.5)
