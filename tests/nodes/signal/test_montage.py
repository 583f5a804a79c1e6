import subprocess
import sys
from itertools import pairwise

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.channels.resolve import Declared, resolve
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Samples, Signal
from nodes.signal.choice import common_channels
from nodes.signal.montage import Montage, check
from replay.simulator import CHANNELS

X = np.random.default_rng(0).normal(0, 20, (50, len(CHANNELS)))
AT = dict(zip(CHANNELS, X.T, strict=True))
AVERAGED = X - X.mean(axis=1, keepdims=True)


def source(labels, unit="uV", **hints):
    return Signal(resolve([Declared(label, unit=unit) for label in labels], Hints(**hints)), 250)


def apply(columns, hints=None, **settings):
    node = Montage(Montage.Settings(**{"channels": CHANNELS} | settings), source(columns, **hints or {}))
    (out,) = node.process(Samples(np.column_stack(list(columns.values()))))
    return out.data


def test_the_average_reference_is_mnes():
    raw = mne.io.RawArray(X.T, mne.create_info(list(CHANNELS), 250, "eeg"), copy="both", verbose="error")
    np.testing.assert_allclose(apply(AT), raw.set_eeg_reference(verbose="error").get_data().T, atol=1e-12)


def test_full_rank_keeps_all_that_the_average_reference_holds():
    reduced = apply(AT, full_rank=True)
    assert np.linalg.matrix_rank(reduced) == reduced.shape[1] == 18
    np.testing.assert_allclose(reduced @ reduced.T, AVERAGED @ AVERAGED.T, atol=1e-9)


@given(st.permutations(CHANNELS))
def test_order_and_unused_channels_change_no_bit(order):
    columns = {"ECG": np.full(50, np.nan), **{name: AT[name] for name in order}, "Oz": np.full(50, np.inf)}
    np.testing.assert_array_equal(apply(columns, full_rank=True), apply(AT, full_rank=True))


def test_the_amplifiers_reference_does_not_matter():
    against_cz = {name: x - AT["Cz"] for name, x in AT.items()}
    without_cz = {name: x for name, x in against_cz.items() if name != "Cz"}
    chain = {f"{a}-{b}": AT[a] - AT[b] for a, b in pairwise(CHANNELS)}
    for columns, hints in (
        ({f"EEG {name}-LE": x - 4e5 for name, x in AT.items()}, {}),
        (against_cz, {"reference": "Cz"}),
        (without_cz, {"reference": "Cz"}),
        ({f"{name}-Cz": x for name, x in without_cz.items()}, {}),
        (chain, {}),
    ):
        np.testing.assert_allclose(apply(columns, hints), AVERAGED, atol=1e-8)


def test_bipolar_leads_are_taken_or_derived():
    leads = np.column_stack([AT["Fp1"] - AT["T7"], AT["Fp2"] - AT["T8"]])
    headset = {"T4-Fp2": -leads[:, 1], "Fp1-T3": leads[:, 0]}
    banana = {f"{a}-{b}": AT[a] - AT[b] for a, b in (("Fp1", "F7"), ("F7", "T7"), ("Fp2", "F8"), ("F8", "T8"))}
    for columns in (AT, headset, banana):
        np.testing.assert_allclose(apply(columns, channels=("Fp1-T3", "Fp2-T4")), leads, atol=1e-12)
    assert check(Montage.Settings(("Fp1-T3",)), source(CHANNELS)).electrodes == ("Fp1", "T7")


def test_channels_against_different_ears_are_used_with_a_warning(caplog):
    np.testing.assert_array_equal(apply({"C3-A2": AT["C3"], "C4-A1": AT["C4"]}, channels=("C4-A1",))[:, 0], AT["C4"])
    check(Montage.Settings(), source(["O1-A1", "O2-A2"]))
    assert "different references (A1, A2)" in caplog.text


def test_keep_picks_after_the_reference():
    picks = [CHANNELS.index("P8"), CHANNELS.index("P7")]
    np.testing.assert_allclose(apply(AT, keep=("T6", "T5"), full_rank=True), AVERAGED[:, picks], atol=1e-12)
    np.testing.assert_array_equal(apply({"T5": AT["P7"]}, keep=("T5",), reference="recorded")[:, 0], AT["P7"])


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        (
            source([name for name in CHANNELS if name not in ("T7", "O2")]),
            r"needs T7 \(T3\), O2, which the source lacks",
        ),
        (source([name for name in CHANNELS if name != "Cz"]), "--reference Cz"),
        (source([""] * 19, unit=""), "--channels.*--unit"),
        (source(CHANNELS, unit=""), "--unit"),
        (source([*CHANNELS, "T3"]), "More than one channel is T7.*--channels"),
    ],
)
def test_what_is_missing_is_named(signal, words):
    with pytest.raises(BadInput, match=words):
        check(Montage.Settings(CHANNELS), signal)


def test_checking_loads_no_compiler():
    script = (
        "import sys; from nodes.messages import *; from nodes.signal.montage import Montage, check;"
        "check(Montage.Settings(), Signal((Channel('', 'O1'), Channel('', 'O2')), 250));"
        "sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_cohort_shares_its_scalp_channels_in_a_fixed_order(caplog):
    full = source([*reversed(CHANNELS), "A1", "EEG A2-A1", "EEG 23A-23R", "ECG"])
    assert common_channels({"a": full, "b": source(CHANNELS), "c": source([*CHANNELS, "Oz"])}) == CHANNELS
    assert not caplog.text
    assert common_channels({"a": full, "b": full, "odd.edf": source(CHANNELS[1:])}) == CHANNELS[1:]
    assert "Fp1 will not be used, being absent from odd.edf" in caplog.text


def test_cohorts_of_leads_or_numbered_channels():
    headset = source(["Fp2-T4", "Fp1-T3"])
    assert (
        common_channels({"a": headset})
        == common_channels({"a": source(CHANNELS), "b": headset})
        == ("Fp1-T7", "Fp2-T8")
    )
    assert common_channels({"a": source(["E10", "E2", "E1", "ECG"])}) == ("E1", "E2", "E10")
    with pytest.raises(BadInput, match="share no EEG channel"):
        common_channels({"a": headset, "b": source(["O1", "O2"])})
    with pytest.raises(BadInput, match=r"b: .*--channels"):
        common_channels({"a": headset, "b": source(["", ""])})
