"""Streams as the amplifiers' own programs describe them."""

import pytest

from nodes.channels.resolve import unknowns
from nodes.hints import Hints
from nodes.lsl.description import describe, layout_digest
from nodes.lsl.discovery import found
from nodes.lsl.library import lsl
from replay.simulator import CHANNELS
from tests.streams import stream_info, with_value

MITSAR = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"


def bare(name, count, form="float32", kind="EEG"):
    return lsl().StreamInfo(name, kind, count, 250, form, "")


def read(info, **hints):
    channels = describe(found(info), info, Hints(**hints)).signal.channels
    eeg = [channel for channel in channels if channel.kind == "eeg"]
    return tuple(channel.name for channel in eeg), {channel.scale for channel in eeg}, " ".join(unknowns(channels))


@pytest.mark.parametrize("key", ["Resolusion", "Resolution"])
def test_the_neuroscan_bridge_gives_its_scale_and_ends_with_an_event_channel(key):
    info = bare("Neuroscan", 20, "int32")
    info.desc().append_child("settings").append_child_value(key, "0.029802")
    assert "--channels" in read(info)[2]
    assert read(info, channels=CHANNELS) == read(info, channels=(*CHANNELS, "Event")) == (CHANNELS, {0.029802}, "")


@pytest.mark.parametrize(
    "info", [("Neuroscan", 19), ("CURRYStream", 35), ("obci_eeg2", 125), ("UN-2021.05.36", 17, "float32", "Data")]
)
def test_where_nothing_is_known_both_flags_are_asked_for(info):
    _, scales, asked = read(bare(*info))
    assert scales == {None}
    assert "--channels" in asked
    assert "--unit" in asked


def test_curry_uses_its_first_32_channels():
    labels = (*CHANNELS, *(f"E{k}" for k in range(13)))
    assert read(bare("CURRYStream", 35), channels=labels, unit="uV") == (labels, {1}, "")


@pytest.mark.parametrize(
    ("name", "count", "key", "suffix"), [("Mitsar", 20, "label", "-AA"), ("SmartBCI_Data", 27, "name", "-A1")]
)
def test_mitsar_keeps_its_labels_where_pylsl_does_not_look(name, count, key, suffix):
    info, labels = bare(name, count), [label + suffix for label in reversed(MITSAR.split())]
    for label in labels + [f"X{k}" for k in range(count - 19)]:
        info.desc().append_child("channel").append_child_value(key, label)
    assert read(info) == (CHANNELS[::-1], {1}, "")
    assert read(bare(name, count)) == (CHANNELS, {1}, "")


def test_openbci_has_a_unit_but_no_order():
    _, scales, asked = read(bare("obci_eeg1", 8))
    assert scales == {1}
    assert "--channels" in asked
    assert "--unit" not in asked


def test_muse_and_emotiv_carry_other_channels_typed_eeg():
    muse = stream_info("Muse", ("TP9", "AF7", "AF8", "TP10", "Right AUX"), unit="")
    assert read(muse) == (("TP9", "AF7", "AF8", "TP10"), {1}, "")
    emotiv = stream_info("EmotivDataStream-EEG", ("Timestamp", "Counter", "Interpolate", "AF3", "F7", "HardwareMarker"))
    assert read(emotiv) == (("AF3", "F7"), {1}, "")


@pytest.mark.parametrize(("unit", "scale"), [("0", 1e6), ("-6", 1), ("millivolts", 1e3)])
def test_units_as_powers_of_ten_or_words(unit, scale):
    assert read(stream_info("player", unit=unit))[1] == {scale}


def test_too_few_labels_are_not_shared_out_by_guess():
    info = bare("cap", 3)
    info.desc().append_child("channels").append_child("channel").append_child_value("label", "Cz")
    assert read(info)[0] == ("", "", "")


@pytest.mark.parametrize(
    ("label", "flag", "reference"), [("Cz", None, "Cz"), ("Cz", "Pz", "Pz"), ("CMS/DRL?", None, None), ("", None, None)]
)
def test_a_stated_reference_is_used_unless_the_flag_names_another(label, flag, reference):
    info, plain = stream_info("cap"), stream_info("cap")
    info.desc().append_child("reference").append_child_value("label", label)
    channels = describe(found(info), info, Hints(reference=flag)).signal.channels
    assert {channel.reference for channel in channels} == {reference}
    assert (layout_digest(found(info), info) == layout_digest(found(plain), plain)) == (reference is None)


@pytest.mark.parametrize(
    ("path", "tells_apart"),
    [
        ("acquisition/serial_number", True),
        ("acquisition/amplifier/serial_number", True),
        ("acquisition/amplifier/serial/number", True),
        ("setup/hardware/radio/MAC_address", True),
        ("acquisition/serial_port", False),
        ("acquisition/amplifier/battery", False),
    ],
)
def test_a_serial_number_tells_devices_apart_at_any_depth(path, tells_apart):
    first, second = (with_value(stream_info("a"), path, value) for value in "12")
    assert (layout_digest(found(first), first) != layout_digest(found(second), second)) == tells_apart
