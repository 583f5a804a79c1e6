import mne
import numpy as np

from nodes.channels.electrodes import EARS, SCALP
from replay.simulator import CHANNELS
from streamer.monitor.montages import longitudinal
from streamer.monitor.scalp import place, places


def test_places_agree_with_mnes_montage():
    errors = []
    for name, (x, y, z) in mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"].items():
        radius = np.arctan2(np.hypot(x, y), z) / np.radians(92)  # this cap's ring is 92° from the vertex
        errors.append(np.hypot(*(radius * np.array([x, y]) / (np.hypot(x, y) or 1) - place(name))))
    assert len(errors) > 70 and max(errors) < 0.125  # half the way to a neighbour


def test_every_electrode_and_lead_has_a_place_and_nothing_else_has():
    assert all(np.hypot(*place(name)) < 1.35 for name in (*SCALP, *EARS))
    assert place("C3-T7") == (-0.75, 0)
    assert [place(name) for name in ("", "cap A1", "F1#2", "X1")] == [None] * 4


def test_no_lead_hides_another_channel():
    hiding = ("A2-A1", "M1-M2", "T7-T8", "C3-C4", "F3-F4", "Fp1-O1")
    assert list(places((*hiding, "Cz", "Fz", "Fz-Cz", "Cz-Fz"))) == ["Cz", "Fz", "Fz-Cz"]
    banana = tuple(row.name for row in longitudinal(CHANNELS))
    assert len(places(banana)) == 18
