import numpy as np
import pytest

from nodes.messages import Channel, Contact, Rejected, Signal, Window
from nodes.signal.gate import Gate
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph
from tests import faults

SIGNAL = Signal((Channel("C3", "C3"), Channel("C4", "C4")), 100.0, window=2.0, electrodes=("C3", "C4"))


def verdicts(scales, contact=None, **settings):
    gate, rng, reasons = Gate(Gate.Settings(**settings), SIGNAL), np.random.default_rng(0), []
    for k, scale in enumerate(scales):
        if contact:
            gate.notice(Contact(2.0 * k, 2.0 * k + 2, contact))
        quality, passed = gate.process(Window(2.0 * k, 2.0 * k + 2, scale * rng.standard_normal((1, 2, 200))))
        assert quality.rejected == (passed.reason if isinstance(passed, Rejected) else None)
        reasons.append(quality.rejected)
    return reasons


@pytest.mark.parametrize("usual", [1, 370])
def test_the_gate_is_relative_to_the_recording(usual):
    assert [bool(reason) for reason in verdicts(usual * np.array([1, 1, 1, 9, 1]))] == [0, 0, 0, 1, 0]


def test_a_lasting_change_is_accepted_after_a_while():
    reasons = verdicts([1] * 40 + [9] * 40)
    assert reasons[40]
    assert not any(reasons[60:])


def test_a_fixed_limit_can_be_set():
    assert [bool(reason) for reason in verdicts([10, 30], limit_uv=75)] == [False, True]


@pytest.mark.parametrize(("scale", "word"), [(0, "flat"), (np.nan, "NaN"), (np.inf, "NaN")])
def test_unusable_windows_are_named_and_do_not_poison_the_next(scale, word):
    first, second, third = verdicts([scale, 1, 1])
    assert word in first
    assert second is third is None


def test_a_dead_electrode_counts_only_if_the_model_uses_it():
    assert verdicts([1], {"C3": "good", "C4": "mains", "O1": "flat"}) == [None]
    assert "C4 is railed" in verdicts([1], {"C3": "good", "C4": "railed"})[0]


def rejected_in(recording, config="mi-kernel"):
    sent = Chain(load_graph(config), recording.signal, "gate").run(recording.messages())
    return [one for one in sent if isinstance(one, Rejected)]


def test_simulated_artifacts_are_found_and_little_else():
    subject = simulate(3, seconds=200, artifact_every=20)
    rejected = rejected_in(subject.recording)
    by_size = [one for one in rejected if "blink" not in one.reason]
    assert all(any(r.start < t + 0.7 and t < r.end for r in by_size) for t in subject.artifacts)
    assert all(any(r.start < t + 1 and t < r.end for t in subject.artifacts) for r in by_size)
    # These artifacts are frontal, and the lowest band rings with them for another second.
    assert all(any(r.start < t + 2 and t < r.end for t in subject.artifacts) for r in rejected)
    assert not rejected_in(simulate(3, seconds=200).recording)


@pytest.mark.parametrize("config", ["mi-kernel", "spectrum"])
def test_frequent_blinks_are_rejected_and_an_electrodes_return_is_no_blink(config):
    def blinks_in(data):
        return [one for one in rejected_in(from_array(data, 250, CHANNELS), config) if "blink" in one.reason]

    # Halved, the simulated EEG has the 8 µV or so of a real adult's, beside which a blink stands out.
    clean, rng = simulate(5, seconds=90).data / 2, np.random.default_rng(0)
    blinking = faults.blinks(clean, 250, CHANNELS, rng)
    eye = (blinking - clean)[:, CHANNELS.index("Fp1")]
    moments = np.flatnonzero((eye[:-1] < 140) & (eye[1:] >= 140)) / 250
    rejected = blinks_in(blinking)
    assert np.mean([any(one.start < t + 0.2 and t < one.end for one in rejected) for t in moments]) > 0.8
    assert len(blinks_in(clean)) <= 1
    forehead = [CHANNELS.index("Fp1"), CHANNELS.index("Fp2")]
    assert len(blinks_in(faults.spoil(clean, forehead, "flat", rng, slice(0, 10000)))) <= 2
