import json

import numpy as np
import pytest
from msgspec import structs

from nodes.errors import BadInput
from nodes.messages import End, Samples
from replay.cohorts import read_cohort
from replay.cohorts.labelling import write_table
from replay.records.contents import OUTCOME
from replay.records.listing import check_whole, list_records
from replay.records.writing import RecordWriter, record_path
from tests import commands
from tests.replay.records.test_records import HEADER


def begin(folder, subject, day):
    """A record of 200 s, whose last prediction is far from its end."""
    session = f"202601{day:02}-000000-abcdef"
    started = f"2026-01-{day:02}T09:00:00+00:00"
    header = structs.replace(HEADER, subject=subject, session=session, started=started, models=[{"id": "m"}])
    writer = RecordWriter(record_path(folder, subject, session), header)
    said = {"session": session, "model": "m", "status": "ok", "label": "a", "clean_seconds": 8.0, "final": False}
    writer.add_result("prediction", said, 0.0)
    for t in range(0, 201, 50):
        writer.add_event(Samples(np.ones((500, 2))), float(t))
    return writer, said


def finish(writer, said, **outcome):
    writer.add_event(End(250.0), 250.0)
    writer.add_result(
        "prediction", said | {"label": "b", "final": True, "without": ["O1"], "caution": "Unconfirmed."}, 250.0
    )
    writer.add_result(OUTCOME, outcome, 250.0)
    writer.close()
    return writer.path


def test_each_record_says_how_it_ended_and_a_damaged_one_stops_nothing(tmp_path):
    finish(*begin(tmp_path, "well\x1b", 1))
    begin(tmp_path, "cut", 2)[0].close()
    finish(*begin(tmp_path, "full", 3), record_error="No space left on device")
    within = finish(*begin(tmp_path, "within", 4))
    within.write_bytes(within.read_bytes().replace(np.ones(2).tobytes(), bytes(16), 1))
    open_now, _ = begin(tmp_path, "open", 5)
    (tmp_path / "rubbish.eegrec").write_bytes(b"x" * 100)
    (tmp_path / "folder.eegrec").mkdir()
    try:
        listed = json.loads(commands.streamer("records", tmp_path, "--json").stdout)
        printed = commands.streamer("records", tmp_path).stdout
    finally:
        open_now.close()
    endings = [(each["subject"], each["ending"]) for each in listed]
    assert endings[:4] == [("well\x1b", "ended"), ("cut", "cut off"), ("full", "incomplete"), ("within", "damaged")]
    assert endings[4:] == [("open", "recording"), (None, "damaged"), (None, "damaged")]
    assert [(e["seconds"], e["clean_seconds"], e["results"][0]["label"]) for e in listed[:2]] == [
        (250, 8, "b"),
        (200, 8, "a"),
    ]
    assert "a so far" in printed
    assert "b without O1 (with a caution)" in printed
    assert "\x1b" not in printed
    assert check_whole(list_records(tmp_path), budget=0) == 5


@pytest.mark.parametrize(
    ("encoding", "delimiter"), [("utf-8-sig", ","), ("cp1252", ";"), ("utf-16", "\t"), ("utf-8", "|")]
)
def test_new_rows_are_added_and_no_typed_byte_changes(tmp_path, encoding, delimiter):
    folder, table = tmp_path / "records", tmp_path / "cohort.csv"
    first = finish(*begin(folder, "Zoë", 1))
    typed = f"Notes|Label|Subject|Path\r\nby Dr Müller|malade é|Zoë|records\\{first.name}".replace("|", delimiter)
    table.write_bytes(before := typed.encode(encoding))
    finish(*begin(folder, "=2+2, é", 2))
    assert [write_table(table, list_records(folder)) for _ in range(2)] == [1, 0]
    assert table.read_bytes().startswith(before)
    table.write_bytes(table.read_text(encoding).replace(f"\n{delimiter}", f"\n{delimiter}sain").encode(encoding))
    assert [(entry.subject, entry.label) for entry in read_cohort(table)] == [("Zoë", "malade é"), ("=2+2, é", "sain")]


def test_the_table_leaves_out_what_is_unreadable_or_being_written(tmp_path):
    finish(*begin(tmp_path, "done", 1))
    (tmp_path / "rubbish.eegrec").write_bytes(b"x")
    writing, _ = begin(tmp_path, "open", 2)
    try:
        assert write_table(tmp_path / "cohort.csv", list_records(tmp_path)) == 1
    finally:
        writing.close()
    assert "done" in (tmp_path / "cohort.csv").read_text("utf-8-sig")


def test_a_file_that_cannot_be_added_to_is_left_alone(tmp_path):
    from openpyxl import Workbook

    record, book = finish(*begin(tmp_path, "s", 1)), Workbook()
    for row in (["path", "subject", "label"], ["other.edf", "t", "typed"]):
        book.active.append(row)
    book.save(tmp_path / "labels.xlsx")
    (tmp_path / "notes.csv").write_text("name,diagnosis\nt,typed\n")
    for path in (tmp_path / "labels.xlsx", tmp_path / "notes.csv", record):
        before = path.read_bytes()
        with pytest.raises(BadInput):
            write_table(path, list_records(tmp_path))
        assert path.read_bytes() == before


def test_renamed_records_are_not_taken_for_one_another(tmp_path):
    table, added = tmp_path / "cohort.csv", []
    for day, (folder, name) in enumerate((("a", "Иван"), ("a", "Пётр"), ("b", "Иван")), 1):
        finish(*begin(tmp_path / folder, name, day)).rename(tmp_path / folder / f"{name}.eegrec")
        added += [write_table(table, list_records(tmp_path / folder)) for _ in range(2)]
    assert added == [1, 0] * 3
