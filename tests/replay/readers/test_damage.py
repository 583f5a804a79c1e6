"""Whatever happens to a file, we give true samples or one clear message."""

import logging
import shutil

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from nodes.errors import BadInput
from replay.readers import files_of
from tests.vendors import load, wander, write_brainvision, write_cnt, write_curry, write_edf, write_xdf

COUNTS = wander(300, 3)
LABELS = ["Fp1", "Cz", "Pz"]
NAMES = ["a.edf", "a.cnt", "a.cdt", "t.cdt", "a.vhdr", "v.vhdr", "a.xdf", "a.csv", "a.npy", "a.set", "a_raw.fif"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    write_edf(folder / "a.edf", dict(zip(LABELS, COUNTS.T, strict=True)), 6, onsets=[0, 1, 2, 5, 6, 7], kind="EDF+D")
    write_cnt(folder / "a.cnt", COUNTS, LABELS, 4, events=[(1, 0, 5)])
    write_curry(folder / "a.cdt", COUNTS, LABELS, events=[(5, 5, 1, "")])
    write_curry(folder / "t.cdt", COUNTS, LABELS, text=True)
    write_brainvision(folder / "a.vhdr", COUNTS, [f"{label},,1" for label in LABELS])
    write_brainvision(folder / "v.vhdr", COUNTS, [f"{label},,1" for label in LABELS], vectorized=True)
    write_xdf(folder / "a.xdf", ("amp", "EEG", 250, "", np.arange(300) / 250, COUNTS))
    np.savetxt(folder / "a.csv", np.c_[np.arange(300) / 250, COUNTS], "%g", ",", header="time,Fp1,Cz,Pz", comments="")
    np.save(folder / "a.npy", COUNTS.T)
    savemat(folder / "a.set", {"nbchan": 3, "pnts": 300, "srate": 250, "data": "a.fdt"}, appendmat=False)
    COUNTS.astype("<f4").tofile(folder / "a.fdt")
    raw = mne.io.RawArray(COUNTS.T * 1e-6, mne.create_info(LABELS, 50, "eeg"), verbose="error")
    raw.save(folder / "a_raw.fif", verbose="error")
    return folder


def copied(folder, name):
    (scratch := folder / "scratch").mkdir(exist_ok=True)
    return [scratch / shutil.copy(part, scratch) for part in files_of(folder / name)]


@pytest.mark.parametrize("name", NAMES)
def test_a_file_cut_short_gives_what_it_holds_with_a_warning_or_is_refused(folder, name, caplog):
    whole, read = load(folder / name, rate=250).data, 0
    samples = max(copied(folder, name), key=lambda part: part.stat().st_size)
    data = samples.read_bytes()
    for length in np.random.default_rng(0).integers(0, len(data), 25):
        samples.write_bytes(data[:length])
        caplog.clear()
        try:
            held = load(folder / "scratch" / name, rate=250).data
        except BadInput as error:
            assert name in str(error)
            continue
        read += 1
        if name == "a.csv" and data[:length].rpartition(b"\n")[2].count(b",") in (0, 3):
            held = held[:-1]  # plain text does not say how long it is, nor its last number
        elif len(held) < len(whole):
            assert any(record.levelno == logging.WARNING and "cut short" in record.message for record in caplog.records)
        np.testing.assert_array_equal(held, whole[: len(held)])
    assert read or name in ("v.vhdr", "a.npy")  # these are stored channel by channel


@pytest.mark.parametrize("name", NAMES[:-1])
@settings(max_examples=30)
@given(part=st.integers(0, 2), at=st.integers(0, 1300), junk=st.binary(min_size=1, max_size=4) | st.just(b"99999999"))
def test_damage_never_crashes(folder, name, part, at, junk):
    parts = copied(folder, name)
    data = (target := parts[part % len(parts)]).read_bytes()
    at %= len(data)
    target.write_bytes(data[:at] + junk + data[at + len(junk) :])
    try:
        assert len(load(folder / "scratch" / name, rate=250).data)
    except BadInput as error:
        assert name in str(error)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("mitsar.eeg", bytes(range(256)), "Mitsar's WinEEG .* export it as EDF"),
        ("epochs.eeg", b"Version 3.0\0", "Neuroscan epoch file"),
        ("a.edf", b"", "empty"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("eye.edf", b"SR_RESEARCH_1000FILE\n", "an EyeLink eye tracker's file"),
        ("a.TRC", b"* MICROMED  Brain-Quick file *", "a Micromed recording"),
        ("a.e", bytes(99), "a Nicolet"),
        ("a.erd", bytes(99), "Natus .XLTEK"),
        ("a.con", bytes(99), "MEG recording"),
        ("a.edf.gz", b"\x1f\x8b", "gzip"),
        ("a.edf", b"<!DOCTYPE html>", "a web page"),
        ("a.mff", b"PK", "an EGI .mff is a folder"),
        ("a.raw", bytes(range(99)), "not one that we read"),
        ("OBCI_01.TXT", b"%START AT\n00001A2B\n00" + b",FFA3C1" * 8, "OpenBCI SD card"),
        ("a.docx", b"PK", "not one that we read"),
        ("a.fdt", bytes(16), "main file is missing"),
        ("a.dat", bytes(range(256)) * 9, "not a text table"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(BadInput, match=message):
        load(tmp_path / name)


def test_what_is_no_file(tmp_path):
    for source, message in (
        (tmp_path, "a folder"),
        (tmp_path / "gone.edf", "Check the path"),
        (np.eye(2), "mne.io.Raw"),
    ):
        with pytest.raises(BadInput, match=message):
            load(source)
