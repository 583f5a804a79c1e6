import numpy as np
import pytest

from nodes.errors import BadInput
from nodes.fgmdm.gate import EpochGate
from nodes.messages import Channel, Rejected, Signal, Window

PAPER = {"limit_uv": 75.0, "theta_alpha": 1.0}


def gate(bands=((1, 50), (8, 30)), mixing=(), **settings):
    signal = Signal((Channel("O1", "O1"), Channel("O2", "O2")), 128.0, bands, 2.0, mixing=mixing)
    return EpochGate(EpochGate.Settings(**settings), signal)


def epoch(theta, alpha, mixing=((1, 0), (0, 1))):
    """The wide band holds both rhythms, with these amplitudes by electrode, and the narrow one alpha alone."""
    t = np.arange(256) / 128
    slow, fast = np.outer(theta, np.sin(2 * np.pi * 6 * t)), np.outer(alpha, np.sin(2 * np.pi * 10 * t))
    return Window(0, 2, mixing @ np.array([slow + fast, fast]))


def test_an_alert_epoch_goes_on_in_the_narrow_band():
    node, window = gate(**PAPER), epoch([9, 9], [10, 10])
    quality, passed = node.process(window)
    assert quality.rejected is None and node.output.bands == ((8, 30),)
    np.testing.assert_equal(passed.data, window.data[1:])


@pytest.mark.parametrize(
    ("window", "reason"), [(epoch([20, 20], [10, 10]), "theta has 4 times"), (epoch([0, 0], [80, 9]), "limit of 75 µV")]
)
def test_the_papers_rules_reject_and_say_why(window, reason):
    quality, rejected = gate(**PAPER).process(window)
    assert reason in quality.rejected
    assert rejected == Rejected(0, 2, quality.rejected, lasting=False)
    assert isinstance(list(gate().process(window))[1], Window)


def test_the_ratio_is_averaged_over_electrodes_whatever_the_montage():
    mixing = ((0.6, 0.8), (0.8, -0.6))
    quality, _ = gate(mixing=mixing, **PAPER).process(epoch([3, 0], [1, 30], mixing))
    assert "theta has 4.5 times" in quality.rejected


@pytest.mark.parametrize("bands", [((4, 8), (8, 12)), ((1, 50), (4, 8), (8, 12))])
def test_a_bank_of_bands_is_refused(bands):
    with pytest.raises(BadInput, match="one band"):
        gate(bands)


def test_drowsiness_cannot_be_judged_without_theta():
    with pytest.raises(BadInput, match="needs 4 to 12 Hz"):
        gate(((8, 30),), **PAPER)
