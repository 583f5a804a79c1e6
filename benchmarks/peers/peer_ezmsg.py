"""ezmsg: stock inlet, Butterworth and outlet units. 'split' gives the filter its own process."""

from job import HIGH, LOW, ORDER, SINK, SOURCE

import sys

import ezmsg.core as ez
import pylsl
from ezmsg.lsl.inlet import LSLInfo, LSLInletSettings, LSLInletUnit
from ezmsg.lsl.outlet import LSLOutletSettings, LSLOutletUnit
from ezmsg.sigproc.butterworthfilter import ButterworthFilter, ButterworthFilterSettings

if __name__ == "__main__":
    split = sys.argv[1] == "split"
    inlet = LSLInletUnit(
        LSLInletSettings(
            info=LSLInfo(name=SOURCE), local_buffer_dur=0.1, use_lsl_clock=True, processing_flags=pylsl.proc_none
        )
    )
    band = ButterworthFilter(ButterworthFilterSettings(order=ORDER, cuton=LOW, cutoff=HIGH, coef_type="sos"))
    outlet = LSLOutletUnit(LSLOutletSettings(stream_name=SINK, stream_type="EEG", assume_lsl_clock=True))
    ez.run(
        components={"IN": inlet, "BAND": band, "OUT": outlet},
        connections=[(inlet.OUTPUT_SIGNAL, band.INPUT_SIGNAL), (band.OUTPUT_SIGNAL, outlet.INPUT_SIGNAL)],
        process_components=[band] if split else None,
        force_single_process=not split,
    )
