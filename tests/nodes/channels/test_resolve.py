import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.channels.electrodes import SCALP, electrode
from nodes.channels.resolve import Declared, resolve, unknowns
from nodes.channels.units import microvolts
from nodes.errors import BadInput
from nodes.hints import Hints
from replay.simulator import CHANNELS

OLD = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


def read(*labels, unit="uV", **hints):
    return resolve([Declared(label, "EEG", unit) for label in labels], Hints(**hints))


def names(*labels, **hints):
    return [channel.name for channel in read(*labels, **hints)]


@pytest.mark.parametrize(
    ("label", "name", "reference"),
    [
        ("EEG Fp1-LE", "Fp1", "ears"),
        ("EEG Fp1-Ref", "Fp1", None),
        ("FP1", "Fp1", None),
        ("Fp1-AA", "Fp1", "ears"),
        ("Fp1-A1", "Fp1", "A1"),
        ("Fc5.", "FC5", None),
        ("O1..", "O1", None),
        ("eeg_t3", "T7", None),
        ("T6 - (A1+A2)/2", "P8", "ears"),
        ("Cz:AVG", "Cz", "average"),
        ("\ufeff F3 (µV)\0", "F3", None),
        ("F3 (U V)", "F3", None),
        ("EEG F1-Ref-0", "F1", None),
        ("EEG Fpz-Cz", "Fpz-Cz", None),
        ("FP1–T3", "Fp1-T7", None),
        ("EEG A2-A1", "A2-A1", None),
        ("ЭЭГ Т3-А1", "T7", "A1"),  # all Cyrillic
        ("Ｃｚ", "Cz", None),
        ("Fp1-xyz", "Fp1-xyz", None),
    ],
)
def test_labels_as_sources_write_them(label, name, reference):
    (channel,) = read(label)
    assert (channel.label, channel.name, channel.kind, channel.reference) == (label, name, "eeg", reference)


def test_every_electrode_of_mnes_montage_is_known():
    assert [name for name in mne.channels.make_standard_montage("easycap-M1").ch_names if name not in SCALP] == []
    assert electrode("FCC5h") == "FCC5h"
    assert electrode("C7") is None


@given(
    order=st.permutations(CHANNELS),
    prefix=st.sampled_from(["", "EEG ", "EEG_", "eeg-", " "]),
    suffix=st.sampled_from(["", "-Ref", "-LE", "-A1", "-AA", " - AVG", ".", "..", "_REF", "  "]),
    case=st.sampled_from([str.upper, str.lower, str]),
    old=st.booleans(),
)
def test_spelling_and_order_never_change_which_electrode_a_channel_is(order, prefix, suffix, case, old):
    labels = [case(prefix + (OLD.get(name, name) if old else name) + suffix) for name in order]
    channels = read(*labels)
    assert [channel.name for channel in channels] == list(order)
    assert unknowns(channels) == []


text = st.one_of(
    st.text(max_size=12), st.sampled_from(["F1", "F1#2", "F1#3", "T3", "T7", "Fp1-Cz", "ECG", "", "1e999"])
)


@given(st.lists(st.builds(Declared, text, text, text), max_size=12))
def test_any_text_resolves_to_distinct_names(declared):
    channels = resolve(declared, Hints())
    assert [channel.label for channel in channels] == [channel.label for channel in declared]
    given_names = [channel.name for channel in channels if channel.name]
    assert len(set(given_names)) == len(given_names)
    assert all(channel.scale is None or 0 < channel.scale < 1e300 for channel in channels)


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        *[(label, "misc") for label in ("Timestamp", "Counter", "Interpolate", "Right AUX", "AUX_1", "ACC_X", "EXG1")],
        *[(label, "misc") for label in ("-", "--0", ".", "not used", "POL -", "POL $A1")],
        *[(label, "trigger") for label in ("Trig1", "Markers", "Status", "STI 014")],
        *[("VEOG", "eog"), ("EEG LOC-REF", "eog"), ("EEG EKG1-REF", "ecg"), ("EMG chin", "emg")],
    ],
)
def test_other_channels_are_known_even_when_typed_eeg_in_microvolts(label, kind):
    assert [channel.kind for channel in read("Cz", label)] == ["eeg", kind]


def test_a_type_or_a_unit_shows_a_channel_not_to_be_eeg():
    declared = [Declared("Fp1", "EOG", "uV"), Declared("7", "AUX", "uV"), Declared("8", "EEG", "DegC")]
    assert [channel.kind for channel in resolve(declared, Hints())] == ["eog", "misc", "misc"]


def test_a1_is_an_ear_unless_the_cap_is_numbered():
    assert names("Fp1", "C3", "A1", "A2") == ["Fp1", "C3", "A1", "A2"]
    biosemi = read(*(f"{letter}{k}" for letter in "ABCD" for k in range(1, 33)))
    assert not [channel.name for channel in biosemi if electrode(channel.name)]
    assert "--channels" in unknowns(biosemi)[0]


def test_a_scalp_electrode_that_all_channels_are_against_is_the_reference():
    assert [(c.name, c.reference) for c in read("Fp1-Cz", "O1-Cz")] == [("Fp1", "Cz"), ("O1", "Cz")]
    assert names("Fp1-F7", "F7-T3", "T3-T5") == ["Fp1-F7", "F7-T7", "T7-P7"]


def test_repeats_are_numbered_and_reported():
    channels = read("T3", "Cz", "T7", "t3")
    assert [channel.name for channel in channels] == ["T7", "Cz", "T7#2", "T7#3"]
    assert unknowns(channels) == ["More than one channel is T7. Tell them apart with --channels A,B,..."]


def test_what_is_unknown_is_asked_for_and_flags_settle_it():
    order, unit = unknowns(read("", "", "", unit=""))
    assert "--channels" in order
    assert "--unit" in unit
    channels = read("", "", "", unit="", channels=("t3", "-", "ECG"), reference="cz")
    assert [(c.name, c.kind, c.reference) for c in channels] == [
        ("T7", "eeg", "Cz"),
        ("", "misc", None),
        ("ECG", "ecg", None),
    ]


def test_naming_only_the_eeg_channels_as_asked_serves_a_neuroscan_stream():
    (asked,) = unknowns(read("", "", "", device="neuroscan"))
    assert "only the EEG channels" in asked and "--device" not in asked
    assert names("", "", "", device="neuroscan", channels=("C3", "C4")) == ["C3", "C4", ""]


def test_the_unit_comes_from_the_flag_then_the_source_then_the_profile():
    def scale(declared, **hints):
        return resolve([Declared("Cz", unit=declared)], Hints(**hints))[0].scale

    assert (scale("mV", unit="V", device="muse"), scale("mV", device="muse"), scale("", device="muse")) == (1e6, 1e3, 1)
    assert [scale(unit) for unit in ("", "counts", "a.u.", "5")] == [None] * 4


@pytest.mark.parametrize(
    ("spellings", "scale"),
    [
        (["uV", "µV", "μV", "UV", "microvolts", "Micro Volt", " uV\0", "[uV]", "ÂµV", "мкВ", "\x83ÊV"], 1),
        (["mV", "millivolts"], 1e3),
        (["V", "volts"], 1e6),
        (["nV"], 1e-3),
        (["0.5", "0.5 uV", "5e-4mV"], 0.5),
        (["", "counts", "-1", "0", "nan", "inf", "1.2.3", "kV", "uV/m"], None),
    ],
)
def test_units(spellings, scale):
    assert [microvolts(spelling) for spelling in spellings] == [scale] * len(spellings)


@pytest.mark.parametrize(
    ("hints", "words"),
    [
        ({"channels": ("Fp1", "Fp2")}, "names 2 channels, but the source has 3"),
        ({"channels": ("Fp1", "Fp2", "O1", "O2")}, "names 4 channels"),
        ({"reference": "nose tip"}, "--reference cannot be"),
        ({"device": "mitzar"}, "Did you mean 'mitsar'"),
    ],
)
def test_wrong_flags_are_refused(hints, words):
    with pytest.raises(BadInput, match=words):
        read("", "", "", **hints)


def test_a_wrong_unit_flag_is_refused():
    with pytest.raises(BadInput, match="--unit cannot be 'furlongs'"):
        resolve([Declared("Cz")], Hints(unit="furlongs"))
