"""Floor: a blocking pylsl pull, scipy's sosfilt, a pylsl push."""

from job import CHANNELS, FS, HIGH, LIFE, LOW, ORDER, SINK, SOURCE

import time

import numpy as np
import pylsl
from scipy.signal import butter, sosfilt

end = time.monotonic() + LIFE
sos = butter(ORDER, [LOW, HIGH], "bandpass", fs=FS, output="sos")
zi = np.zeros((len(sos), 2, CHANNELS))
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(SINK, "EEG", CHANNELS, FS, "float32", SINK))
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", SOURCE, timeout=20)[0])
while time.monotonic() < end:
    x, stamps = inlet.pull_chunk(timeout=0.2, min_samples=1, as_numpy=True)
    if len(stamps):
        y, zi = sosfilt(sos, x, axis=0, zi=zi)
        outlet.push_chunk(y, float(stamps[-1]))
