"""mne-lsl: StreamLSL.filter, pushed from a callback (same thread, straight after the filter)."""

from job import CHANNELS, FS, HIGH, LIFE, LOW, ORDER, SINK, SOURCE

import sys
import time

from mne_lsl.lsl import StreamInfo, StreamOutlet
from mne_lsl.stream import StreamLSL

outlet = StreamOutlet(StreamInfo(SINK, "EEG", CHANNELS, FS, "float32", SINK))


def forward(data, stamps, info):
    if len(stamps) == 1:  # push_chunk warns on one sample
        outlet.push_sample(data[0].copy(), float(stamps[0]))
    else:
        outlet.push_chunk(data, float(stamps[-1]))
    return data, stamps


stream = StreamLSL(bufsize=1, name=SOURCE).connect(acquisition_delay=float(sys.argv[1]), timeout=20)
try:
    stream.filter(LOW, HIGH, iir_params={"order": ORDER, "ftype": "butter", "output": "sos"})
    stream.add_callback(forward)
    time.sleep(LIFE)
finally:
    stream.disconnect()
