"""Whatever the disk does, the record is whole or says that it is not."""

import errno
import os
import shutil
import threading

import numpy as np
import pytest

from nodes.messages import Clock, Samples
from replay.records import writing
from replay.records.file import RecordFile
from replay.records.listing import list_records
from replay.records.reading import open_record
from replay.records.state import RecordState
from replay.records.writing import RecordWriter
from streamer.engine.acquiring import backlog
from streamer.engine.supervisor.resuming import unfinished
from streamer.engine.wire.timeline import Timeline
from tests.commands import linux_only
from tests.replay.records.test_records import DATA, HEADER, samples
from tests.rig import eventually


@pytest.fixture
def writer(tmp_path, monkeypatch):
    """Halfway through `DATA`."""
    monkeypatch.setattr(writing, "CHECK_SECONDS", 0.02)
    monkeypatch.setattr(writing, "_BLOCKED_SECONDS", 0.1)
    writer = RecordWriter(tmp_path / "records" / "a.eegrec", HEADER)
    writer.add_event(Samples(DATA[:20]), 0.0)
    assert eventually(lambda: writer.stored == 1)
    yield writer
    writer.close()


def add_the_rest(writer):
    writer.add_event(Samples(DATA[20:]), 2.0)


def is_whole(writer):
    writer.close()
    return writer.status().state == RecordState.CLOSED and np.array_equal(samples(open_record(writer.path)), DATA)


def refusing(code):
    def refuse(*arguments, **options):
        raise OSError(code, os.strerror(code))

    return refuse


def waits(writer):
    return eventually(lambda: (status := writer.status()).state == RecordState.WAITING and status.fault)


def test_a_record_never_overwrites_another_nor_shares_its_file(writer):
    with pytest.raises(OSError, match="another engine"):
        RecordFile.reopen(writer.path)
    second = RecordWriter(writer.path, HEADER)
    second.close()
    add_the_rest(writer)
    assert second.path.name == "a-2.eegrec"
    assert is_whole(writer)


@linux_only
@pytest.mark.parametrize(
    ("place", "found_in"), [("monday", "monday"), (".Trash-1000", "records"), ("\udce7", "records"), (None, "records")]
)
def test_a_moved_record_is_followed_and_a_deleted_one_saved_again(writer, tmp_path, place, found_in):
    os.rename(tmp_path / "records", tmp_path / place) if place else shutil.rmtree(tmp_path / "records")
    add_the_rest(writer)
    assert is_whole(writer)
    assert writer.path == tmp_path / found_in / "a.eegrec"


@linux_only
def test_a_deleted_record_that_has_nowhere_to_go_is_incomplete(writer, tmp_path):
    os.rename(tmp_path / "records", tmp_path / "Trash")
    (tmp_path / "records").touch()
    assert eventually(lambda: writer.status().fault or (tmp_path / "records").is_dir())
    writer.close()
    assert writer.status().state == RecordState.INCOMPLETE


@linux_only
def test_a_record_that_another_program_cut_goes_on_in_a_new_file(writer):
    os.truncate(writer.path, 30)
    assert eventually(lambda: writer.status().state == RecordState.INCOMPLETE)
    add_the_rest(writer)
    writer.close()
    assert np.array_equal(samples(open_record(writer.path)), DATA[20:])


def test_what_the_disk_refused_is_written_from_the_very_byte_once_there_is_room(writer, monkeypatch):
    room, real = [50], RecordFile.append

    def nearly_full(file, data):
        if not room[0]:
            raise OSError(errno.ENOSPC, "No space left on device")
        room[0] -= (written := real(file, data[: room[0]]))
        return written

    monkeypatch.setattr(RecordFile, "append", nearly_full)
    add_the_rest(writer)
    assert eventually(lambda: not room[0])
    assert waits(writer)
    room[0] = 10_000
    assert is_whole(writer)


def test_signal_beyond_what_may_wait_in_memory_is_dropped_aloud(writer, monkeypatch):
    answering, real = threading.Event(), RecordFile.append
    monkeypatch.setattr(writing, "MAX_WAITING_BYTES", 1)
    monkeypatch.setattr(RecordFile, "append", lambda file, data: answering.wait() and real(file, data))
    writer.add_event(Samples(DATA[20:30]), 2.0)
    writer.add_event(Samples(DATA[30:]), 3.0)
    answering.set()
    writer.close()
    assert "signal was dropped" in writer.status().fault
    assert np.array_equal(samples(open_record(writer.path)), DATA[:30])


def test_a_session_that_ends_on_a_full_disk_is_not_resumed_and_is_saved_once_there_is_room(writer, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(RecordFile, "append", refusing(errno.ENOSPC))
        add_the_rest(writer)
        writer.close()
        assert writer.status().state == RecordState.INCOMPLETE
        assert not list(unfinished(writer.path.parent, [], []))
        assert "write-protected" in caplog.text
    assert eventually(lambda: writer.file is None)
    assert np.array_equal(samples(open_record(writer.path)), DATA)


@linux_only
def test_a_file_that_keeps_failing_gives_way_to_a_copy(writer, tmp_path, monkeypatch):
    broken, real = writer.file, RecordFile.append

    def failing(file, data):
        if file is broken:
            raise OSError(errno.ESTALE, "Stale file handle")
        return real(file, data)

    monkeypatch.setattr(RecordFile, "append", failing)
    add_the_rest(writer)
    assert is_whole(writer)
    assert list((tmp_path / "records").iterdir()) == [writer.path]


def test_a_file_that_recovers_is_used_again_if_no_other_could_be_made(writer, monkeypatch):
    tries = []
    monkeypatch.setattr(RecordFile, "create", lambda path: tries.append(path) or refusing(errno.EACCES)())
    with monkeypatch.context() as patch:
        patch.setattr(RecordFile, "append", refusing(errno.EIO))
        add_the_rest(writer)
        assert eventually(lambda: tries)
    assert eventually(lambda: writer.stored == 2)
    assert is_whole(writer)


def test_an_open_file_is_written_though_its_folder_is_closed_to_us(writer, monkeypatch):
    class Unsearchable(type(writer.path)):
        stat = refusing(errno.EACCES)

    path = writer.path
    monkeypatch.setattr(RecordFile, "create", refusing(errno.EACCES))
    writer.file.path = Unsearchable(path)
    add_the_rest(writer)
    writer.close()
    assert writer.status().state == RecordState.CLOSED
    assert np.array_equal(samples(open_record(path)), DATA)


@linux_only
@pytest.mark.parametrize("faults", [1, 100])
def test_errors_while_a_deleted_record_is_saved_again_cost_no_more_than_they_must(writer, monkeypatch, faults):
    left, real, old = [faults], RecordFile.copy_from, writer.file

    def failing_at_the_end(new, other):
        real(new, other)
        if left[0]:
            left[0] -= 1
            new.append(b"half a block")
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(RecordFile, "copy_from", failing_at_the_end)
    writer.path.unlink()
    assert eventually(lambda: writer.file is not old)
    add_the_rest(writer)
    assert is_whole(writer) == (faults == 1)
    assert np.array_equal(samples(open_record(writer.path)), DATA)


def test_a_file_that_is_as_large_as_the_disk_allows_goes_on_in_another(writer, monkeypatch):
    first, limit, real = writer.path, writer.file.size + 50, RecordFile.append

    def limited(file, data):
        if file.path == first and file.size >= limit:
            raise OSError(errno.EFBIG, "File too large")
        return real(file, data[: limit - file.size] if file.path == first else data)

    monkeypatch.setattr(RecordFile, "append", limited)
    add_the_rest(writer)
    assert eventually(lambda: writer.path != first)
    writer.close()
    assert "as large as the disk allows" in writer.status().fault
    assert np.array_equal(samples(open_record(first)), DATA[:20])
    assert np.array_equal(samples(open_record(writer.path)), DATA[20:])


def test_a_write_that_blocks_holds_up_nobody_and_is_reported(writer, monkeypatch):
    answering, real = threading.Event(), RecordFile.append
    monkeypatch.setattr(RecordFile, "append", lambda file, data: answering.wait() and real(file, data))
    add_the_rest(writer)
    assert waits(writer) == "the disk does not answer"
    answering.set()
    assert is_whole(writer)


def test_a_sync_that_blocks_is_reported_though_writes_go_through(writer, monkeypatch):
    answering = threading.Event()
    monkeypatch.setattr(writing, "_SYNC_BLOCKED_SECONDS", 0.1)
    monkeypatch.setattr(os, "fsync", lambda descriptor: answering.wait())
    add_the_rest(writer)
    assert waits(writer) == "the disk does not answer"
    answering.set()
    assert is_whole(writer)


def test_a_failed_sync_is_never_forgotten(writer, monkeypatch):
    faults = [OSError(errno.EIO, "Input/output error")]

    def failing_once(descriptor):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", failing_once)
    assert eventually(lambda: not faults)
    add_the_rest(writer)
    writer.close()
    assert writer.status().state == RecordState.INCOMPLETE
    assert "Input/output error" in writer.status().fault


def test_a_failure_of_the_very_last_sync_shows_in_the_listing(writer, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: writer._closing.is_set() and refusing(errno.EIO)())
    writer.add_result("outcome", {"session": "id", "model": None, "seq": 0, "record_error": None}, 2.0)
    writer.close()
    (record,) = list_records(writer.path.parent)
    assert (record.ending, record.note) == ("incomplete", writer.status().fault)


def test_a_session_that_ends_while_a_write_blocks_is_not_resumed(writer, monkeypatch, caplog):
    answering, real = threading.Event(), RecordFile.append
    monkeypatch.setattr(writing, "CLOSE_SECONDS", 0.05)
    monkeypatch.setattr(RecordFile, "append", lambda file, data: answering.wait() and real(file, data))
    add_the_rest(writer)
    writer.close()
    assert eventually(lambda: not list(unfinished(writer.path.parent, [], [])) and "write-protected" in caplog.text)
    answering.set()
    assert eventually(lambda: writer.file is None)
    assert np.array_equal(samples(open_record(writer.path)), DATA)


def test_a_long_backlog_is_read_from_the_record_and_not_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "KEPT_BYTES", 10_000)
    writer, timeline = RecordWriter(tmp_path / "a.eegrec", HEADER), Timeline(Clock(10.0))
    waiting = backlog.Backlog(writer)
    for k in range(500):
        waiting.append(backlog.Event(k, k / 10, message := Samples(np.full((1, 2), k, np.float32))))
        writer.add_event(message, k / 10)
        timeline.follow(message)
    assert waiting.bytes_held <= 10_000
    for first, count in ((0, 100), (100, 400), (250, 1), (7, 493), (499, 1), (500, 0)):
        events = zip(range(count), waiting.between(first, timeline), strict=False)
        assert [event.message.data[0, 0] for _, event in events] == list(range(first, first + count))
    writer.close()
