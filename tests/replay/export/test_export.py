import csv
import json
import os
from functools import partialmethod
from html import unescape
from urllib.parse import unquote

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Channel, Clock, End, Gap, Mark, Samples, Signal
from replay.export import export, fif
from replay.export.plan import Plan
from replay.inspection import inspect_file
from replay.records.contents import Header, describe_channels
from replay.records.writing import RecordWriter
from replay.selection import Selection
from tests.commands import streamer
from tests.vendors import load, wander, write_brainvision

ENDINGS = [".fif", ".edf", ".csv"]
CHANNELS = (
    Channel("Fp1-AA", "Fp1", reference="ears"),
    Channel("", "T7"),
    Channel("Status", "Status", "trigger", scale=None),
)
DATA = wander(1537, 3) * [0.1, 0.1, 1] + [-426_817, 0, 0]
SUBJECT = '=cmd|"/c"!A1; ../Иван 李'
TEXT = '@глаза, "закрыты"; 閉'


def write_record(path, events, rate=256.0, subject=SUBJECT, changes=()):
    channels = describe_channels(Signal(CHANNELS, rate))
    header = Header(subject, "s", "2025-03-04T10:20:30+01:00", "amp", rate, channels, {}, "", {}, [], None, [], "0")
    writer, clock = RecordWriter(path, header), Clock(rate)
    for event in events:
        writer.add_event(event, clock.t)
        clock.follow(event)
    for end, reason in changes:
        writer.add_result("segment", {"start": 0, "end": end, "reason": reason}, end)
    writer.add_event(End(clock.t), clock.t)
    writer.close()
    return path


@pytest.fixture
def record(tmp_path):
    events = [Samples(DATA[:512]), Mark(1, TEXT, 0.5), Gap(2, 3.5, "samples were lost"), Samples(DATA[512:])]
    return write_record(tmp_path / "a.eegrec", events, changes=[(2, "gap"), (5.5, "change"), (5.5, "change")])


@pytest.mark.parametrize("ending", [".fif", ".edf"])
def test_mne_reads_the_samples_and_annotations_at_the_sessions_times(record, ending):
    export(record, output := record.with_suffix(ending))
    raw = mne.io.read_raw(output, verbose="error")
    assert (raw.info["sfreq"], raw.ch_names) == (256, ["Fp1-AA", "T7", "Status"])
    stored = np.delete(raw.get_data().T, slice(512, 896), axis=0)[: len(DATA)]
    np.testing.assert_allclose(stored[:, :2] * 1e6, DATA[:, :2], rtol=0, atol=0.002 if ending == ".edf" else 1e-9)
    notes = [(note["onset"], note["duration"], unescape(note["description"])) for note in raw.annotations]
    assert notes[:3] == [(1, 0.5, TEXT), (2, 1.5, "BAD_gap: samples were lost"), (5.5, 0, "change point")]
    assert all(text == "BAD_ACQ_SKIP" for _, _, text in notes[3:])
    assert unescape(unquote(raw.info["subject_info"]["his_id"])) == SUBJECT
    assert f"{raw.info['meas_date']:%F %M:%S}" == "2025-03-04 20:30"


@pytest.mark.parametrize("ending", ENDINGS)
def test_we_read_an_export_back_as_we_read_its_record(record, ending):
    export(record, output := record.with_suffix(ending))
    ours = load(output)
    np.testing.assert_allclose(ours.data, DATA, rtol=0, atol=0.002)
    assert (ours.rate, ours.gaps, ours.marks) == (256, [(2, 3.5)], [(1, TEXT, 0.5), (5.5, "change point", 0)])
    assert (ours.names, ours.kinds) == (["Fp1", "T7", "Status"], ["eeg", "eeg", "trigger"])
    assert os.name == "nt" or output.stat().st_mode & 0o077 == 0


@settings(max_examples=30)
@given(
    ending=st.sampled_from(ENDINGS),
    rate=st.sampled_from([95.0, 250.0, 252.6, 255.9965, 1000 / 3, 2048.0]),
    count=st.integers(300, 1537),
    cut=st.integers(1, 299),
    lost=st.sampled_from([0, 0.0137, 2.5]),
    hole=st.integers(0, 290),
)
def test_any_rate_length_gap_and_nan_survive(tmp_path_factory, ending, rate, count, cut, lost, hole):
    data, folder = DATA[:count].copy(), tmp_path_factory.mktemp("any")
    data[hole : hole + 10, 1] = np.nan
    events = [Samples(data[:cut]), Gap(cut / rate, cut / rate + lost, "lost"), Samples(data[cut:])]
    export(write_record(folder / "a.eegrec", events, rate), folder / f"a{ending}")
    ours = load(folder / f"a{ending}")
    np.testing.assert_allclose(ours.data, data, rtol=0, atol=0.002)
    np.testing.assert_allclose(ours.gaps, [(cut / rate, cut / rate + lost)], atol=0.5 / rate + 1e-4)
    assert ours.rate == pytest.approx(rate, rel=1e-7)


def test_the_edf_is_valid_for_a_strict_reader(record):
    export(record, output := record.with_suffix(".edf"))
    file = edfio.read_edf(output, lazy_load_data=False)
    assert file.reserved == "EDF+C" and file.recording.equipment_code == "eeg-streamer"
    assert output.read_bytes()[: file.bytes_in_header_record].isascii()


@pytest.mark.parametrize(("channels", "rate", "marks"), [(64, 1000, 0), (30, 1024, 0), (257, 2048, 3), (2, 250, 400)])
def test_no_edf_record_is_over_the_formats_limit(tmp_path, channels, rate, marks):
    data, notes = wander(2 * rate, channels), mne.Annotations(np.linspace(0, 1, marks), 0, "note " * 200)
    raw = mne.io.RawArray(data.T * 1e-6, mne.create_info(channels, rate, "eeg"), verbose="error")
    raw.set_annotations(notes).save(tmp_path / "a_raw.fif", verbose="error")
    export(tmp_path / "a_raw.fif", output := tmp_path / "a.edf")
    file, ours = edfio.read_edf(output, lazy_load_data=False), load(output)
    assert (output.stat().st_size - file.bytes_in_header_record) / file.num_data_records <= 61440
    np.testing.assert_allclose(ours.data, data, atol=0.02)
    assert (ours.rate, len(ours.marks)) == (rate, marks)


def test_a_reference_electrode_survives(tmp_path):
    export(write_brainvision(tmp_path / "a.vhdr", wander(500, 2), ["C3,Cz,1", "C4,Cz,1"]), tmp_path / "a.edf")
    assert [(c.name, c.reference) for c in load(tmp_path / "a.edf").channels] == [("C3", "Cz"), ("C4", "Cz")]


def test_no_cell_of_the_csv_is_a_formula(record):
    export(record, output := record.with_suffix(".csv"))
    with output.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["time (s)", "Fp1-AA (uV)", "T7 (uV)", "Status", "annotation", "subject"]
    assert len(rows) == len(DATA) + 1 and {len(row) for row in rows} == {6}
    assert (rows[1][5], rows[257][4], float(rows[513][0])) == (f"'{SUBJECT}", f"'{TEXT} [0.5 s]", 3.5)


def test_a_long_gap_is_shortened_and_says_so(tmp_path, caplog):
    events = [Samples(DATA[:256]), Gap(1, 50_001, "restarted"), Samples(DATA[256:]), Mark(50_002, "after")]
    export(write_record(tmp_path / "a.eegrec", events), tmp_path / "a.edf")
    ours = load(tmp_path / "a.edf")
    assert (ours.gaps, ours.marks) == ([(1, 2)], [(3, "after", 0)]) and "50000 s" in caplog.text


def test_a_mark_that_spells_mnes_escape_stays_as_typed(tmp_path):
    export(write_record(tmp_path / "a.eegrec", [Samples(DATA), Mark(1, "a{COLON}b: c")]), tmp_path / "a.fif")
    assert load(tmp_path / "a.fif").marks == [(1, "a{COLON}b: c", 0)]


def test_a_large_fif_goes_on_in_further_files(tmp_path, monkeypatch):
    monkeypatch.setattr(fif._Streamed, "save", partialmethod(fif._Streamed.save, split_size="2MB"))
    export(write_record(tmp_path / "a.eegrec", [Samples(DATA)] * 50), tmp_path / "a.fif")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-1.fif", "a.eegrec", "a.fif"]
    np.testing.assert_allclose(load(tmp_path / "a.fif").data, np.tile(DATA, (50, 1)), rtol=0, atol=1e-9)


def test_too_wide_a_range_for_edf_is_reported(tmp_path, caplog):
    export(write_record(tmp_path / "a.eegrec", [Samples(DATA * [1, 5000, 1])]), tmp_path / "a.edf")
    assert "FIF loses nothing" in caplog.text


def test_no_input_is_overwritten(tmp_path):
    np.savetxt(path := tmp_path / "a.csv", DATA, delimiter=",")
    os.link(path, tmp_path / "link.csv")
    for output in (path, tmp_path / "link.csv"):
        with pytest.raises(BadInput, match="would be overwritten"):
            export(path, output, Hints(rate=100))


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_failure_leaves_the_old_file_and_no_litter(record, monkeypatch, ending):
    def until_the_disk_is_full(plan):
        passes.append(plan)
        for number, block in enumerate(samples(plan)):
            if number and len(passes) > (ending == ".edf"):  # EDF's first pass only measures
                raise OSError(28, "No space left on device")
            yield block

    (output := record.with_suffix(ending)).write_text("old")
    samples, passes = Plan.samples, []
    monkeypatch.setattr(Plan, "samples", until_the_disk_is_full)
    with pytest.raises(BadInput, match="No space left"):
        export(record, output)
    assert output.read_text() == "old" and set(record.parent.iterdir()) == {output, record}


def test_a_record_can_be_inspected_and_selected_from(record):
    found = inspect_file(record, Hints(), Selection(start=1))
    assert (found["format"], found["samples"], found["gap_times"][0]["start"]) == ("session record", len(DATA) - 256, 1)
    np.testing.assert_array_equal(load(record, Selection(annotation=TEXT)).data, DATA[256:384])


def test_the_command_takes_any_recording(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", counts := wander(500, 2), ["C3,,1", "C4,,1"])
    result = streamer("export", path, "-o", tmp_path / "new" / "a.EDF", "--start", 1, "--json")
    assert json.loads(result.stdout)["seconds"] == 1
    np.testing.assert_allclose(load(tmp_path / "new" / "a.EDF").data, counts[250:], atol=0.02)
    assert ".fif, .edf, .csv" in streamer("export", path, "-o", tmp_path / "a.xlsx", status=2).stderr


def test_a_further_file_overwrites_no_other_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(fif._Streamed, "save", partialmethod(fif._Streamed.save, split_size="2MB"))
    (other := tmp_path / "a-1.fif").write_text("another visit")
    with pytest.raises(BadInput, match=r"a-1\.fif, which exists"):
        export(record := write_record(tmp_path / "a.eegrec", [Samples(DATA)] * 50), tmp_path / "a.fif")
    assert other.read_text() == "another visit" and sorted(tmp_path.iterdir()) == [other, record]


@pytest.mark.parametrize("ending", ENDINGS)
def test_labels_that_a_format_cannot_spell_keep_their_meaning(tmp_path, ending):
    labels = ["\N{CYRILLIC CAPITAL LETTER ES}3", "ЭКГ", "Bipolar channel 2 EOG", "F1", "F1", "Фон", "Шум"]
    data = wander(500, len(labels)).astype(float)
    data[100:110, 3] = data[200:210, 5] = np.nan
    np.savetxt(source := tmp_path / "a.txt", data, "%g", ",", header=",".join(labels), comments="", encoding="utf-8")
    export(source, output := tmp_path / f"b{ending}", Hints(rate=250, unit="uV"))
    before, after = load(source, rate=250, unit="uV"), load(output)
    assert before.names[0] == after.names[0] == "C3"
    assert before.kinds == after.kinds == ["eeg", "ecg", "eog", *["eeg"] * 4]
    np.testing.assert_allclose(after.data, data, atol=0.02)
