import numpy as np
import pytest

from nodes.errors import BadInput
from nodes.messages import End, Lost, Samples
from nodes.signal.montage import Montage
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from tests import faults

EEG = simulate(0, seconds=14).data
RNG = np.random.default_rng(0)


def montage(data, names=CHANNELS, chunk=333):
    node = Montage(Montage.Settings(CHANNELS, may_lose=0.2), from_array(data, 250, names).signal)
    out = [one for first in range(0, len(data), chunk) for one in node.process(Samples(data[first : first + chunk]))]
    out += node.notice(End(len(data) / 250))
    lost = {round(note.start): note.states for note in out if isinstance(note, Lost)}
    return np.concatenate([one.data for one in out if isinstance(one, Samples)]), lost


@pytest.mark.parametrize("kind", ["flat", "railed", "missing", "noisy"])
def test_an_electrode_is_left_out_while_it_is_bad_and_taken_back_after_two_good_seconds(kind):
    data = faults.spoil(EEG + 3e4 * (kind != "flat"), [8], kind, RNG, slice(4 * 250, 8 * 250))
    out, lost = montage(data)
    assert lost == {second: {"C3": kind} for second in range(4, 9)}
    rest = np.delete(EEG, 8, axis=1)[1000:2250]
    np.testing.assert_allclose(
        np.diff(np.delete(out, 8, 1)[1000:2250], axis=0), np.diff(rest.T - rest.mean(1)).T, atol=1e-6
    )
    assert np.abs(np.diff(out, axis=0)).max() < 2 * np.abs(np.diff(EEG, axis=0)).max()  # no step reaches the filters
    np.testing.assert_array_equal(montage(data, chunk=1)[0], out)


HARMLESS = {
    "clean": EEG,
    "blinks": faults.blinks(EEG / 3, 250, CHANNELS, RNG),
    "hum": faults.hum(EEG, 250, 2000 * np.eye(19)[3], 50, RNG),
    "a large common signal": EEG + 30 * EEG[::-1, :1],
}


@pytest.mark.parametrize("name", HARMLESS)
def test_no_electrode_is_lost_to(name):
    out, lost = montage(HARMLESS[name])
    assert not lost
    np.testing.assert_allclose(out, HARMLESS[name] - HARMLESS[name].mean(axis=1, keepdims=True), atol=1e-9)


def test_a_fifth_may_be_absent_and_no_more():
    out, lost = montage(EEG[:, 3:], CHANNELS[3:])
    assert list(lost.values()) == [dict.fromkeys(CHANNELS[:3], "missing")] * 14
    np.testing.assert_allclose(out, montage(faults.spoil(EEG, [0, 1, 2], "missing", RNG))[0])
    with pytest.raises(BadInput, match=r"needs Fp1, Fp2, F7, F3, which the source lacks\. It can go without 3"):
        montage(EEG[:, 4:], CHANNELS[4:])


def test_the_samples_after_the_last_whole_second_are_passed_on():
    assert len(montage(EEG[:1010])[0]) == 1010
