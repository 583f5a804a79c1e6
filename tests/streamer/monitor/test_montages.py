import mne
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from replay.simulator import CHANNELS
from streamer.monitor.montages import as_recorded, longitudinal

CLINICAL = "Fp1 F7 T7 P7 Fp2 F8 T8 P8 F3 C3 P3 O1 F4 C4 P4 O2 Fz Cz Pz"
BANANA = (
    "Fp1-F7 F7-T7 T7-P7 P7-O1 Fp2-F8 F8-T8 T8-P8 P8-O2 Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F4 F4-C4 C4-P4 P4-O2 Fz-Cz Cz-Pz"
)


def names(rows):
    return " ".join(row.name for row in rows)


@given(st.permutations([*CHANNELS, "A2-A1", "Oz", "FC4", "PO3", "AF3", "X"]))
def test_any_order_of_channels_gives_the_clinical_one_with_the_unused_last(channels):
    rows = as_recorded(channels, {"A2-A1"})
    assert names(rows) == f"{CLINICAL} AF3 PO3 FC4 Oz X A2-A1"
    assert [channels[row.channels[0]] for row in rows] == [row.name for row in rows]
    assert [row.name for row in rows if not row.used] == ["A2-A1"]


def test_the_bipolar_view_agrees_with_mne():
    data = np.random.default_rng(0).normal(size=(len(CHANNELS), 5))
    raw = mne.io.RawArray(data, mne.create_info(list(CHANNELS), 250, "eeg"), verbose="error")
    anodes, cathodes = zip(*(name.split("-") for name in BANANA.split()), strict=True)
    expected = mne.set_bipolar_reference(raw, list(anodes), list(cathodes), verbose="error")
    rows = longitudinal(CHANNELS)
    assert names(rows) == BANANA
    assert np.allclose([data[row.channels[0]] - data[row.channels[1]] for row in rows], expected.get_data())


def test_a_chain_is_never_bridged_and_a_bipolar_source_keeps_its_leads():
    assert names(longitudinal(["Fp1", "T7", "P7", "Fz", "Pz"])) == "T7-P7"
    leads = BANANA.split()[::-1]
    assert names(longitudinal(leads)) == names(as_recorded(leads, ())) == BANANA
