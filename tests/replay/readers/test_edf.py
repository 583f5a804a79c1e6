import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from replay.readers import contents, open_recording
from replay.selection import Selection
from tests.vendors import load, wander, write_edf

COUNTS = wander(1000, 2)
TWO = {"EEG Fp1-LE": COUNTS[:, 0], "EEG T3-LE": COUNTS[:, 1]}


@given(st.integers(1, 5), st.integers(1, 40), st.integers(1, 6), st.sampled_from([0.1, 0.5, 1, 30]), st.booleans())
def test_any_shape_is_read_as_edfio_reads_it(tmp_path_factory, channels, samples, records, seconds, is_bdf):
    counts = wander(samples * records, channels, 1_000_000 if is_bdf else 3000)
    signals = {f"E{k}": counts[:, k] for k in range(channels)}
    path = write_edf(tmp_path_factory.getbasetemp() / "any.edf", signals, records, seconds, width=2 + is_bdf)
    theirs, ours = edfio.read_bdf(path) if is_bdf else edfio.read_edf(path, lazy_load_data=False), load(path)
    np.testing.assert_allclose(ours.data.T, [signal.data for signal in theirs.signals], atol=1e-9)
    assert ours.rate == pytest.approx(samples / seconds)


def test_samples_and_annotations_agree_with_mne(tmp_path):
    notes = "+1.5\x152\x14Augen zu ü\x14two\x14\0".encode()
    path = write_edf(tmp_path / "a.edf", TWO, 10, onsets=[k + 0.25 for k in range(10)], notes=notes)
    ours, raw = load(path), mne.io.read_raw_edf(path, verbose="error")
    np.testing.assert_allclose(ours.data.T, raw.get_data() * 1e6, atol=1e-9)
    assert ours.marks == [(1.25, "Augen zu ü", 2), (1.25, "two", 2)]
    assert list(raw.annotations.onset) == [1.25, 1.25]
    assert ours.names == ["Fp1", "T7"]


def test_the_gaps_of_edf_plus_d_are_kept(tmp_path):
    onsets = [0, 2, 4, 5, 6, 7, 8, 9, 12, 15]
    ours = load(write_edf(tmp_path / "d.edf", TWO, 10, onsets=onsets, kind="EDF+D", notes=b"+12.5\x14late\x14\0"))
    assert ours.gaps == [(1, 2), (3, 4), (10, 12), (13, 15)]
    assert ours.marks == [(12.5, "late", 0)]
    np.testing.assert_allclose(ours.data, COUNTS / 10, atol=1e-9)


@pytest.mark.parametrize(("onsets", "gaps"), [([0, 1, 5, 6], [(2, 5)]), ([0, 0, 0, 0], []), ([0, 2, 4, 6], [])])
def test_a_jump_in_a_file_marked_continuous_is_a_gap_unless_its_clock_is_nonsense(tmp_path, caplog, onsets, gaps):
    assert load(write_edf(tmp_path / "c.edf", TWO, 4, onsets=onsets)).gaps == gaps
    assert "its clock jumps at record" in caplog.text


@pytest.mark.parametrize("other", [128, 100, 25, 300, 1024])
def test_mixed_rates_leave_no_trace_of_block_edges(tmp_path, monkeypatch, other):
    def wave(rate):
        return 20_000 + 5000 * np.sin(2 * np.pi * 3 * np.arange(12 * rate) / rate)

    signals = {"Cz": wave(256).round(), "EOG": wave(other).round(), "Status": np.arange(12 * 4)}
    whole = load(path := write_edf(tmp_path / "mixed.edf", signals, 12))
    monkeypatch.setattr(contents, "BLOCK_VALUES", 100)
    pieces = load(path)
    assert len(pieces.blocks) == 12 and whole.rate == 256
    np.testing.assert_array_equal(pieces.data, whole.data)
    np.testing.assert_allclose(whole.data[256:-256, 1], wave(256)[256:-256] / 10, atol=0.5)
    np.testing.assert_allclose(whole.data[:, 2], np.arange(12 * 4).repeat(64) / 10, atol=1e-9)


def test_the_rate_is_the_eegs_own_and_a_faster_channel_does_not_alias(tmp_path, caplog):
    hum, pulse = 5000 * np.sin(2 * np.pi * 90 * np.arange(4000) / 400), np.arange(4000) == 1001
    fast = [("ECG", hum.round()), ("-", hum.round()), ("X1", hum.round()), ("Trigger", 70 * pulse)]
    ours = load(write_edf(tmp_path / "a.edf", [*TWO.items(), *fast, ("Cz", COUNTS[::2, 0])], 10))
    np.testing.assert_allclose(ours.data[:, :2], COUNTS / 10, atol=1e-9)
    assert ours.rate == 100 and np.abs(ours.data[20:-20, 2]).max() < 1 and ours.data[250, 5] == pytest.approx(7)
    assert "Stored at 50 Hz and brought to 100 Hz: Cz" in caplog.text and "ECG" not in caplog.text


@pytest.mark.parametrize(
    ("at", "text", "width"),
    [
        (0, b"20160817", 2),
        (0, bytes(8), 2),
        (0, b" BIOSEMI", 3),
        (168, b"no date at all!!", 2),
        (184, b"512     ", 2),
        (184, bytes(8), 2),
        (192, b"24BIT", 2),
        (236, b"        ", 2),
        (236, b"\0\0  10.0", 2),
        (244, b"1,0 s", 2),
    ],
)
def test_harmless_oddities_in_the_header(tmp_path, at, text, width):
    data = (path := write_edf(tmp_path / "odd.edf", TWO, 10, width=width)).read_bytes()
    path.write_bytes(data[:at] + text + data[at + len(text) :])
    ours = load(path)
    np.testing.assert_allclose(ours.data, COUNTS / 10, atol=1e-9)
    assert ours.rate == 100


def test_a_padded_header_unsigned_samples_and_no_record_length(tmp_path):
    data = write_edf(tmp_path / "a.edf", {"Cz": COUNTS[:, 0] + 32768}, 10, 0).read_bytes()
    head = data[:512].replace(b"512 ", b"600 ").replace(b"-30000  30000", b"0       60000")
    (tmp_path / "a.edf").write_bytes(head.ljust(600) + data[512:])
    np.testing.assert_allclose(load(tmp_path / "a.edf", rate=100).data[:, 0], (COUNTS[:, 0] + 2768) / 10, atol=1e-9)


@pytest.mark.parametrize(
    "notes",
    [
        b"+1.5\x152\x14shut\x14+4\x14open\x14\0",
        b"1.5\x152\x14shut\x14\x004\x14open\x14\0",
        b"+1,5\x152,0\x14shut\x14\0+4,\x14open\0",
        b" + 1.5 \x15+2 \x14 shut \x14\0\0\0+4\x15-1\x14open\x14    ",
        b"+15e-1\x152\x14shut\x14\0junk+4\x15\x14\x14open\x14\0",
    ],
)
@pytest.mark.parametrize("is_parted", [True, False])
def test_malformed_annotations(tmp_path, notes, is_parted, caplog):
    path = write_edf(tmp_path / "a.edf", TWO, 10, onsets=range(10), notes=notes, kind="EDF+D")
    if not is_parted and notes.startswith(b"+"):  # as Nihon Kohden writes them
        path.write_bytes(path.read_bytes().replace(b"\x14\0" + notes, b"\x14" + notes + b"\0"))
    assert load(path).marks == [(1.5, "shut", 2), (4, "open", 0)] and not caplog.text


def test_a_number_stays_a_text_and_an_unreadable_annotation_is_reported(tmp_path, caplog):
    notes = b"+1\x14-5\x14a\x14\0+2\x14b\x14+7\x14\0soon\x14lost\x14\0"
    marks = load(write_edf(tmp_path / "a.edf", TWO, 10, onsets=range(10), notes=notes)).marks
    assert [mark[:2] for mark in marks] == [(1, "-5"), (1, "a"), (2, "b"), (2, "+7")]
    assert "1 of its annotations have no readable time" in caplog.text


def test_a_record_may_lack_its_time_unless_a_gap_lies_next_to_it(tmp_path):
    path = write_edf(tmp_path / "a.edf", TWO, 5, onsets=["", 1, "", 3, 9], kind="EDF+D")
    assert load(path).gaps == [(4, 9)]
    with pytest.raises(BadInput, match="record 4 does not say when it begins"):
        load(write_edf(path, TWO, 5, onsets=[0, 1, 2, "", 9], kind="EDF+D"))


def test_annotations_keep_their_place_when_the_clock_steps_back(tmp_path):
    path = write_edf(tmp_path / "a.edf", TWO, 4, onsets=[0, 1, 0.5, 1.5], kind="EDF+D")
    path.write_bytes(path.read_bytes().replace(b"+1.5\x14\x14\0\0\0\0", b"+1.5\x14\x14go\x14\0"))
    ours = load(path)
    assert (ours.gaps, ours.marks) == ([(2, 2)], [(3, "go", 0)])


@pytest.mark.parametrize(
    ("text", "page", "is_guessed"),
    [
        ("Yeux fermés", "cp1252", True),
        ("Глаза закрыты", "cp1251", True),
        ("ГЗ", "cp1251", True),
        ("閉眼", "cp932", True),
        ("闭眼", "gbk", True),
        ("눈 감음", "cp949", True),
        ("oczy zamknięte", "cp1250", True),
        ("Да", "cp1251", False),
        ("Öffnen", "cp850", False),
    ],
)
def test_an_annotation_in_a_legacy_code_page_can_be_chosen(tmp_path, caplog, text, page, is_guessed):
    path = write_edf(tmp_path / "a.edf", TWO, 10, onsets=range(10), notes=b"+1\x152\x14%b\x14\0" % text.encode(page))
    assert (load(path).marks[0][1] == text) == is_guessed and "not UTF-8" in caplog.text
    np.testing.assert_allclose(load(path, Selection(annotation=text)).data, COUNTS[100:300] / 10, atol=1e-9)


def test_cyrillic_labels_and_units(tmp_path):
    ours = load(
        write_edf(tmp_path / "a.edf", {"ЭЭГ Т3".encode("cp1251"): COUNTS[:, 0]}, 10, unit="мкВ".encode("cp1251"))
    )
    assert (ours.names, ours.channels[0].scale) == (["T7"], 1)


@pytest.mark.parametrize("claimed", [-1, 0, 3])
def test_a_recording_that_was_not_closed_gives_what_it_holds(tmp_path, caplog, claimed):
    assert len(load(write_edf(tmp_path / "open.edf", TWO, 10, claimed=claimed)).data) == 1000
    assert "not closed" in caplog.text


def test_a_file_cut_inside_a_record_gives_its_whole_records(tmp_path, caplog):
    path = write_edf(tmp_path / "cut.edf", TWO, 10)
    path.write_bytes(path.read_bytes()[:-450])
    np.testing.assert_allclose(load(path).data, COUNTS[:800] / 10, atol=1e-9)
    assert "8 s of the 10 s" in caplog.text


def test_odd_headers(tmp_path):
    twice = [("EEG F1-Ref", COUNTS[:, 0]), ("EEG F1-Ref", COUNTS[:, 1])]
    ours = load(write_edf(tmp_path / "ODD.REC", twice, 10, "0,5", patient=b"Ir\xe8ne\0\0"))
    assert ours.labels == ["EEG F1-Ref"] * 2 and len(set(ours.names)) == 2 and ours.rate == 200


@pytest.mark.parametrize(
    ("unit", "scale"), [("mV", 1e3), ("V", 1e6), (b"\xb5V", 1), ("µV", 1), (b"\x83\xcaV", 1), ("", None)]
)
def test_units(tmp_path, unit, scale):
    ours = load(write_edf(tmp_path / "u.edf", TWO, 10, unit=unit))
    assert ours.channels[0].scale == scale
    np.testing.assert_allclose(ours.data, COUNTS / 10 * (scale or 1), atol=1e-5)


def test_flags_that_contradict_the_file_are_reported(tmp_path, caplog):
    ours = load(write_edf(tmp_path / "u.edf", TWO, 10, unit="V"), unit="uV", rate=500)
    np.testing.assert_allclose(ours.data, COUNTS / 10, atol=1e-9)
    assert ours.rate == 100 and "--rate 500 is not used" in caplog.text and "--unit uV is used" in caplog.text


def test_channels_that_are_not_eeg_are_told_apart(tmp_path):
    labels = ["EEG Cz", "ECG", "EOG left", "Status", "Accel X"]
    ours = load(write_edf(tmp_path / "k.edf", dict.fromkeys(labels, COUNTS[:, 0]), 10))
    assert ours.kinds == ["eeg", "ecg", "eog", "trigger", "misc"]


@pytest.mark.parametrize(
    ("at", "text", "message"),
    [
        (236, "99999999", "days of signal; the limit is 31"),
        (252, "9999", "9,999 channels; the limit is 2,048"),
        (244, "0.000001", "outside the limits"),
        (244, "0       ", "a record lasts 0 s"),
        (252, "many", "does not begin with an EDF"),
        (184, "512".ljust(52) + "11", "header is damaged"),
    ],
)
def test_impossible_headers_are_refused(tmp_path, at, text, message):
    data = (path := write_edf(tmp_path / "bad.edf", TWO, 10)).read_bytes()
    path.write_bytes(data[:at] + text.encode() + data[at + len(text) :])
    with pytest.raises(BadInput, match=message):
        open_recording(path)


def test_annotations_alone_are_refused(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "Sleep stage W")]).write(tmp_path / "hypnogram.edf")
    with pytest.raises(BadInput, match="no signal"):
        open_recording(tmp_path / "hypnogram.edf")


def test_memory_does_not_grow_with_length(tmp_path):
    def peak(records):
        path = write_edf(tmp_path / "long.edf", {"Cz": np.zeros(50_000)}, 1, 100, claimed=records)
        with path.open("ab") as file:
            file.truncate(512 + 100_000 * records)
        tracemalloc.start()
        count = sum(len(block.data) for block in open_recording(path).blocks())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == 50_000 * records
        return most

    assert peak(288) < 1.1 * peak(24)
