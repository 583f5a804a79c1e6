"""What is taken up after a crash, and what is left. These need no running engine."""

import json
import os
import time
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs

from nodes.hints import Hints
from nodes.messages import Gap, Samples
from replay.records.blocks import frame
from replay.records.contents import encode_event
from replay.records.state import RecordState, RecordStatus
from replay.records.writing import RecordWriter
from replay.simulator import simulate
from streamer.engine.acquiring.feed import Feed
from streamer.engine.acquiring.graph import LocalGraph
from streamer.engine.acquiring.recovery import take_up
from streamer.engine.supervisor.orders import Clinic, start_live
from streamer.engine.supervisor.resuming import WITHIN_SECONDS, unfinished
from streamer.engine.wire import protocol as p
from streamer.engine.wire.orders import Live, Order
from streamer.engine.wire.plan import Branch
from streamer.engine.worker.host import Host
from streamer.engine.worker.pulse import Pulse
from streamer.engine.worker.share import Share
from tests.replay.records.test_records import HEADER
from tests.rig import eventually
from tests.streams import first_markers, unique

MAKE = {"name": "EEG", "host": "pc", "source_id": "amp", "layout": "x", "doubles": "0"}


def recording(folder, hour, subject=None, stream="EEG", number=0, **identity):
    names = {"subject": subject or f"s{hour}", "session": f"id{hour}", "started": f"2026-01-01T0{hour}:00:00+00:00"}
    header = structs.replace(HEADER, **names, stream=stream, identity=MAKE | {"uid": str(hour)} | identity)
    return RecordWriter(folder / f"{hour}.eegrec", header, number=number)


def cut_off(folder, hour, **options):
    (writer := recording(folder, hour, **options)).close()
    return writer.path


def worker(frames, **more_nodes):
    """What a worker's sessions share. All that it tells the supervisor goes into `frames`."""
    nodes = {"inlet": {}, "windows": {"input": "inlet"}, "gate": {"input": "windows"}, **more_nodes}
    setup = p.Setup("engine", "acquire", [Branch("test", {"nodes": nodes}, None)], "single", False, None, {})
    return Host(setup, None, SimpleNamespace(send=frames.append), Pulse(None), careful=False)


@pytest.mark.parametrize("later", [{}, {"stream": "EEG@pc", "uid": "1"}, {"stream": "other", "subject": "s1"}])
def test_resume_leaves_a_session_whose_stream_or_subject_has_had_a_later_one(tmp_path, caplog, later):
    cut_off(tmp_path, 1), cut_off(tmp_path, 2, **later)
    assert [each.order.session for each in unfinished(tmp_path, [], [])] == ["id2"]
    assert "has had a later session" in caplog.text


def test_resume_goes_on_in_the_last_part_even_if_the_first_reaches_further_and_was_copied_back_later(tmp_path):
    writers = []
    for events_before, t in ((0, 60.4), (3000, 60.0)):
        writers.append(writer := recording(tmp_path, 1, number=events_before))
        writer.add_event(Gap(t, t, "acquisition was interrupted"), t)
        writer.close()
    os.utime(writers[1].path, (writers[0].path.stat().st_mtime - 10,) * 2)
    assert [each.order.live.record for each in unfinished(tmp_path, [], [])] == [str(writers[1].path)]


@pytest.mark.parametrize(("later_host", "doubles"), [("pc", "1"), ("another pc", "0")])
def test_resume_knows_of_a_look_alike_that_a_later_patient_wore_under_another_name(tmp_path, later_host, doubles):
    cut_off(tmp_path, 1), cut_off(tmp_path, 2, stream="EEG@amp", host=later_host)
    (first,) = unfinished(tmp_path, [], ["EEG"])
    assert first.status.identity["doubles"] == doubles


@pytest.mark.parametrize(("subjects", "resumed"), [([], True), (["s1"], True), (["another"], False)])
def test_resume_gives_no_patient_the_record_of_the_last_one_on_that_stream(tmp_path, subjects, resumed):
    path, started = cut_off(tmp_path, 1), []
    sessions = SimpleNamespace(start=lambda order, *past, **flags: started.append(order))
    supervisor = SimpleNamespace(sessions=sessions, plan=SimpleNamespace(branches=[]))
    start_live(supervisor, Clinic(Hints(), tmp_path, streams=("EEG",)), subjects, resume=True, idle=False)
    (order,) = started
    assert (order.session == "id1", order.live.record == str(path), order.subject == "s1") == (resumed,) * 3


def test_resume_goes_on_in_the_last_file_of_a_session_that_has_several(tmp_path):
    os.utime(cut_off(tmp_path, 1), (time.time(), time.time() - 60))
    second = cut_off(tmp_path, 1)
    assert second.name == "1-2.eegrec"
    assert [each.order.live.record for each in unfinished(tmp_path, [], [])] == [str(second)]


def test_resume_leaves_what_is_too_old_or_still_being_written(tmp_path, caplog):
    os.utime(cut_off(tmp_path, 1, stream="old"), (time.time(), time.time() - WITHIN_SECONDS - 5))
    writer = recording(tmp_path, 2)
    assert eventually(lambda: writer.file)
    assert not list(unfinished(tmp_path, [], []))
    writer.close()
    assert "over an hour ago" in caplog.text
    assert "another engine is writing it" in caplog.text


@pytest.mark.parametrize(("number", "shape"), [(0, (4_000_000_000, 0)), (2**64 - 1, (1, 2))])
def test_resume_leaves_a_record_with_false_sizes(tmp_path, caplog, number, shape):
    path, (kind, payload) = cut_off(tmp_path, 1), encode_event(Samples(np.zeros(shape, np.float32)))
    path.write_bytes(path.read_bytes() + frame(kind, number, 0.0, payload))
    assert not list(unfinished(tmp_path, [], []))
    assert "is malformed" in caplog.text


@pytest.mark.parametrize(
    "result", [b'["tally", {"session": "id1", "seq": 0}]', b'["other", {"seq": 0}]', b'["x", {"session": "id1"}]']
)
def test_resume_leaves_a_record_whose_messages_cannot_be_numbered(tmp_path, caplog, result):
    path = cut_off(tmp_path, 1)
    path.write_bytes(path.read_bytes() + frame(b"R", 0, 0.0, result))
    assert not list(unfinished(tmp_path, [], []))
    assert "is malformed" in caplog.text


def test_a_new_acquirer_goes_on_in_a_new_file_if_another_patients_record_has_taken_the_path(tmp_path):
    others = cut_off(tmp_path, 1)
    before, host, live = others.read_bytes(), worker([]), Live("EEG", record=str(others))
    feed = Feed(Order(HEADER.session, HEADER.subject, live, Hints()), host, LocalGraph(host, HEADER.session), None)
    status = p.SourceStatus(record=RecordStatus(RecordState.WRITING, str(others)))
    take_up(p.Past(status, HEADER, 80, 100, 90.0, []), live, feed)
    feed.writer.close()
    assert others.read_bytes() == before
    assert (feed.writer.path.name, feed.writer.status().state) == ("1-from-90s.eegrec", RecordState.INCOMPLETE)


def test_what_an_outlet_sends_again_after_a_crash_has_its_old_seq():
    frames, name, subject = [], unique(), simulate(1, seconds=12)
    host, cause = worker(frames, outlet={"input": "gate.quality", "name": name}), p.Cause("id", 1, 0, 0.0, 0.0, None)
    begin, share = p.Begin(subject.recording.signal, "s", {}, frozenset(), {}, 0.0), Share(host, "id")
    for message in (begin, Samples(subject.data), p.Barrier(1, False)):
        share.push(cause, "inlet", message)
    share.close()
    share = Share(host, "id")
    share.push(cause, "inlet", structs.replace(begin, states={each.node: each.state for each in frames}))
    with first_markers(name, 1) as heard:
        assert eventually(lambda: share.push(cause, "inlet", Samples(subject.data)) or not heard.empty())
    share.close()
    quality = json.loads(heard.get()[0].text)
    assert quality["seq"] == quality["start"] // 2 >= 5  # windows of 2 s


@pytest.mark.parametrize(
    ("closing", "warning"),
    [("raise SystemExit('bye')", "did not close cleanly: bye"), ("time.sleep(600)", "did not close within 1 s")],
)
def test_a_sink_that_exits_or_hangs_as_it_is_closed_is_named_and_left(tmp_path, caplog, monkeypatch, closing, warning):
    monkeypatch.setattr("streamer.engine.worker.share._CLOSE_SECONDS", 1.0)
    (tmp_path / "sink.py").write_text(
        f"import time\nfrom nodes.node import Sink\nclass Mine(Sink):\n    def close(self):\n        {closing}\n"
    )
    share = Share(worker([], mine={"type": f"{tmp_path / 'sink.py'}:Mine", "input": "inlet"}), "id")
    begin = p.Begin(simulate(1, seconds=1).recording.signal, "s", {}, frozenset(), {}, 0.0)
    share.push(p.Cause("id", 1, 0, 0.0, 0.0, None), "inlet", begin)
    share.close()
    assert f"Mine {warning}" in caplog.text
