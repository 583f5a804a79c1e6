import pytest

from nodes.errors import BadInput
from replay.cohorts import read_cohort
from tests.replay.records.test_listing import begin, finish


def make(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("notes")


def listed(source, **options):
    return [(entry.source.name, entry.subject, entry.label) for entry in read_cohort(source, **options)]


def test_stray_files_and_sidecars_are_not_subjects(tmp_path, caplog):
    make(tmp_path, "README.md", ".git/x.edf", "ill/Thumbs.db", "ill/._a.edf", "ill/a.EDF", "ill/a.txt", "ill/notes.txt")
    make(
        tmp_path, "well/b.vhdr", "well/b.dat", "well/b.vmrk", "well/c.set", "well/c.fdt", "well/d.cdt", "well/d.cdt.dpa"
    )
    (tmp_path / "well" / "e.csv").write_text("C3,C4\n" + "1.5,2.5\n" * 200)
    names = ["a.EDF", "b.vhdr", "c.set", "d.cdt", "e.csv"]
    assert listed(tmp_path) == [(name, name[0], "ill" if name == "a.EDF" else "well") for name in names]
    assert "notes.txt" in caplog.text and "Thumbs" not in caplog.text


def test_one_name_in_two_classes_is_two_people(tmp_path, caplog):
    make(tmp_path, "ill/s1.edf", "well/S1.edf", "well/s2.edf")
    assert [subject for _, subject, _ in listed(tmp_path)] == ["ill/s1", "well/S1", "s2"]
    assert "several people" in caplog.text


def test_a_subjects_folder_keeps_their_recordings_together(tmp_path):
    make(tmp_path, "ill/ann/day1.edf", "ill/ann/later/day2.edf", "well/bo/day1.edf")
    assert [subject for _, subject, _ in listed(tmp_path)] == ["ann", "ann", "bo"]


def test_one_subjects_records_do_not_pass_for_two_people_in_silence(tmp_path, caplog):
    for folder, subject in (("ill", "ann"), ("well/bo", "bo")):
        (tmp_path / folder).mkdir(parents=True)
        for day in (1, 2):
            finish(*begin(tmp_path / folder, subject, day))
    assert len(listed(tmp_path)) == 4
    assert "The records of 'ann' are taken as several people's" in caplog.text


def test_a_folder_with_a_table_is_read_by_it(tmp_path):
    make(tmp_path, "eeg/a.edf")
    (tmp_path / "cohort.csv").write_text("path,subject,label\neeg/a.edf,s,ill\n")
    assert listed(tmp_path) == [("a.edf", "s", "ill")]


def test_an_archive_that_we_cannot_read_is_named(tmp_path):
    make(tmp_path, "ill/a.TRC", "well/b.TRC")
    with pytest.raises(BadInput, match="a Micromed recording"):
        read_cohort(tmp_path)


def test_folders_that_are_no_cohort(tmp_path):
    make(tmp_path, "a.edf")
    for source, message in ((tmp_path, "no class folders"), (tmp_path / "gone", "no cohort at")):
        with pytest.raises(BadInput, match=message):
            read_cohort(source)


@pytest.fixture
def bids(tmp_path):
    make(tmp_path, *(f"sub-01/ses-{k}/eeg/sub-01_ses-{k}_task-rest_run-1_eeg.edf" for k in "ab"))
    make(tmp_path, *(f"sub-02/eeg/sub-02_task-rest_eeg.{ending}" for ending in ("vhdr", "eeg", "vmrk", "json")))
    make(tmp_path, "sub-02/eeg/sub-02_task-oddball_eeg.edf", "derivatives/sub-02/eeg/sub-02_task-rest_eeg.edf")
    make(tmp_path, "sub-03/eeg/sub-03_task-rest_eeg.edf", "sub-05/eeg/sub-05_task-rest_eeg.edf")
    rows = ["participant_id\tage\tdiagnosis", "sub-01\t61\tAD", "02\tn/a\tHC", "sub-03\t70\tn/a", "sub-04\t55\tHC"]
    (tmp_path / "participants.tsv").write_text("\n".join(rows))
    return tmp_path


def test_bids_sessions_are_kept_together_and_whoever_is_left_out_is_named(bids, caplog):
    entries = read_cohort(bids)
    assert [(e.subject, e.label, e.extras["age"]) for e in entries] == [("sub-01", "AD", "61")] * 2 + [
        ("sub-02", "HC", "")
    ]
    for notice in ("only rest is read", "no label: sub-03", "no recording: sub-04", "participants.tsv: sub-05"):
        assert notice in caplog.text
    assert read_cohort(bids / "participants.tsv") == entries


def test_bids_tasks_are_never_pooled(bids):
    assert listed(f"{bids}#oddball") == [("sub-02_task-oddball_eeg.edf", "sub-02", "HC")]
    with pytest.raises(BadInput, match="Did you mean 'oddball'"):
        read_cohort(f"{bids}#odball")
    make(bids, "sub-02/eeg/sub-02_task-eyesclosed_eeg.edf")
    with pytest.raises(BadInput, match="several tasks: eyesclosed, oddball, rest"):
        read_cohort(bids)


def test_bids_sites(bids):
    assert {entry.site for entry in read_cohort(bids)} == {None}
    (bids / "participants.tsv").write_text("participant_id\tgroup\tSite\nsub-01\tAD\tOslo\nsub-02\tHC\tRome\n")
    assert [entry.site for entry in read_cohort(bids)] == ["Oslo", "Oslo", "Rome"]


def test_a_recording_outside_the_class_folders_is_named(tmp_path, caplog):
    make(tmp_path, "ill/a.edf", "well/b.edf", "forgotten.edf", "README.txt")
    assert len(listed(tmp_path)) == 2
    assert "in no class folder: forgotten.edf." in caplog.text
