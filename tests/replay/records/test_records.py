import math
import os
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Channel, End, Gap, Mark, Samples, Signal
from replay.records.blocks import MAGIC, PREAMBLE, VERSION, frame, read_blocks
from replay.records.contents import PAUSED, Header, Unscored, describe_channels
from replay.records.reading import open_record, read_header, read_results
from replay.records.writing import RecordWriter, record_path

SIGNAL = Signal((Channel("EEG C3", "C3"), Channel("C4", "C4")), 10.0)
HEADER = Header(
    "s", "id", "2026-01-01T00:00:00+00:00", "amp", 10.0, describe_channels(SIGNAL), {}, "", {}, [], None, [], ""
)
DATA = np.arange(80, dtype=np.float32).reshape(40, 2)


def write(path, events):
    writer = RecordWriter(path, HEADER)
    for t, event in events:
        writer.add_event(event, t)
    writer.add_result("prediction", {"seq": 0}, 4.0)
    writer.close()
    return path


@pytest.fixture
def record(tmp_path):
    seconds = [(float(k), Samples(DATA[10 * k : 10 * k + 10], np.arange(10.0) + k)) for k in range(4)]
    return write(tmp_path / "a.eegrec", [*seconds, (4.0, End(4.0))])


def samples(recording):
    return np.concatenate([DATA[:0], *(block.data for block in recording.blocks() if isinstance(block, Samples))])


def ends_of_sample_blocks(path):
    with path.open("rb") as file:
        return [(block.start, block.end) for block in read_blocks(file) if block.kind == b"S"]


def test_a_record_gives_back_what_was_written(record, caplog):
    recording = open_record(record)
    assert (recording.signal, recording.seconds) == (SIGNAL, 4)
    assert np.array_equal(samples(recording), DATA)
    assert list(read_results(record)) == [("prediction", {"seq": 0})]
    assert not caplog.text
    assert os.name == "nt" or record.stat().st_mode & 0o777 == 0o600


def test_a_record_cut_at_any_byte_opens_up_to_its_last_whole_block(record, tmp_path, caplog):
    whole, spans, cut = record.read_bytes(), ends_of_sample_blocks(record), tmp_path / "cut.eegrec"
    first_header_ends = PREAMBLE.size + (spans[0][0] - PREAMBLE.size) // 2
    for length in range(len(whole)):
        cut.write_bytes(whole[:length])
        if length < first_header_ends:
            with pytest.raises(BadInput, match="within its header"):
                open_record(cut)
        else:
            assert np.array_equal(samples(open_record(cut)), DATA[: 10 * sum(end <= length for _, end in spans)])
    assert "was not closed" in caplog.text


def test_damage_anywhere_is_reported_and_costs_that_block_alone(record, tmp_path, caplog):
    whole, spans, damaged = record.read_bytes(), ends_of_sample_blocks(record), tmp_path / "damaged.eegrec"
    for position in range(PREAMBLE.size, len(whole), 3):
        damaged.write_bytes(whole[:position] + bytes([whole[position] ^ 0x10]) + whole[position + 1 :])
        caplog.clear()
        recording = open_record(damaged)
        lost = [k for k, (start, end) in enumerate(spans) if start <= position < end]
        assert "damaged" in caplog.records[0].getMessage().removeprefix(str(damaged))
        assert np.array_equal(samples(recording), np.delete(DATA.reshape(4, 10, 2), lost, axis=0).reshape(-1, 2))
        assert [(b.start, b.end) for b in recording.blocks() if isinstance(b, Gap)] == [(k, k + 1) for k in lost]


def test_a_newer_format_is_refused_by_name(record):
    record.write_bytes(PREAMBLE.pack(MAGIC, VERSION + 1) + record.read_bytes()[PREAMBLE.size :])
    with pytest.raises(BadInput, match=f"format version {VERSION + 1}"):
        read_header(record)


@given(st.text(min_size=1))
def test_any_subject_gives_a_plain_name_inside_the_folder(tmp_path_factory, subject):
    folder = tmp_path_factory.getbasetemp()
    path = record_path(folder, subject, "20260101-000000-abcdef")
    assert path.parent == folder
    assert len(path.name.encode()) < 255
    assert not set(path.stem) & set('<>:"/\\|?*.= ')


def test_a_pause_is_a_gap_for_scoring_and_keeps_its_samples_for_export(tmp_path):
    events = [Samples(DATA[:10]), Unscored(Samples(DATA[10:30])), Gap(1.0, 3.0, PAUSED), Samples(DATA[30:]), End(4.0)]
    record = write(tmp_path / "a.eegrec", zip((0.0, 1.0, 3.0, 3.0, 4.0), events, strict=True))
    assert np.array_equal(samples(open_record(record)), np.delete(DATA, range(10, 30), axis=0))
    assert [b for b in open_record(record).blocks() if isinstance(b, Gap)] == [Gap(1.0, 3.0, PAUSED)]
    assert np.array_equal(samples(open_record(record, paused=True)), DATA)
    assert [b for b in open_record(record, paused=True).blocks() if isinstance(b, Mark | Gap)] == [
        Mark(1.0, PAUSED, 2.0)
    ]


def test_a_wrong_unit_or_rate_is_mended_afterwards(record):
    recording = open_record(record, Hints(unit="mV", rate=20.0))
    assert np.array_equal(samples(recording), 1000 * DATA)
    assert recording.seconds == 2


def forged(record, kind, change):
    """The record with its last block of `kind` changed, under checksums that hold."""
    with record.open("rb") as file:
        blocks = list(read_blocks(file))
    victims = [block for block in blocks if block.kind == kind][0 if kind == b"H" else -1 :]
    record.write_bytes(
        PREAMBLE.pack(MAGIC, VERSION) + b"".join(frame(*(change(b) if b in victims else b)[:4]) for b in blocks)
    )
    return record


def replacing(old, new):
    return lambda block: block._replace(payload=block.payload.replace(old, new, 1))


SHAPE = struct.pack("<IIB", 10, 2, 4)
FALSE = {
    "too many samples": (b"S", replacing(SHAPE, struct.pack("<IIB", 2**31, 2, 4))),
    "too few samples": (b"S", replacing(SHAPE, struct.pack("<IIB", 9, 2, 4))),
    "other channels of the same size": (b"S", replacing(SHAPE, struct.pack("<IIB", 8, 3, 4))),
    "an odd width": (b"S", replacing(SHAPE, struct.pack("<IIB", 10, 2, 3))),
    "no payload": (b"S", lambda block: block._replace(payload=b"")),
    "an unknown kind": (b"S", lambda block: block._replace(kind=b"?")),
    "no time": (b"S", lambda block: block._replace(t=math.nan)),
    "an endless gap": (b"E", lambda b: b._replace(kind=b"G", payload=b'{"start":4,"end":1e300,"reason":""}')),
    "text for a time": (b"E", replacing(b"4.0", b'"x"')),
    "no rate": (b"H", replacing(b'"rate":10.0', b'"rate":0.0')),
    "a vast rate": (b"H", replacing(b'"rate":10.0', b'"rate":1e12')),
    "no date": (b"H", replacing(b'"started":"2', b'"started":"x')),
    "a nameless channel": (b"H", replacing(b'"name":"C3",', b"")),
}


@pytest.mark.parametrize("case", FALSE)
def test_a_false_block_under_sound_checksums_is_refused_on_opening(record, case):
    with pytest.raises(BadInput, match="malformed"):
        open_record(forged(record, *FALSE[case]))


def test_a_gap_that_rounding_turned_round_is_not_false(tmp_path):
    gap = Gap(0.1, 0.1 + 4.3 - 4.3, "the sender's clock jumped")
    assert gap.end < gap.start
    assert open_record(write(tmp_path / "a.eegrec", [(0.0, Samples(DATA[:1])), (0.1, gap)])).seconds == 0.1


def test_a_false_length_is_not_taken_for_the_end_of_the_file(record, caplog):
    start, end = ends_of_sample_blocks(record)[1]
    whole = record.read_bytes()
    record.write_bytes(whole[:start] + frame(b"S", 1, 1.0, bytes(10_000))[:40] + whole[end:])
    assert np.array_equal(samples(open_record(record)), np.delete(DATA, range(10, 20), axis=0))
    assert "1 damaged block" in caplog.text


def test_a_flag_that_overrules_a_record_is_reported(record, caplog):
    open_record(record, Hints(unit="uV", rate=HEADER.rate))
    assert not caplog.text
    open_record(record, Hints(unit="mV", rate=20.0))
    assert "--rate 20 is used instead" in caplog.text and "multiplies its samples by 1000" in caplog.text


def test_a_reference_that_overrules_a_records_own_is_reported(tmp_path, caplog):
    header = structs.replace(HEADER, channels=[channel | {"reference": "Pz"} for channel in HEADER.channels])
    RecordWriter(path := tmp_path / "a.eegrec", header).close()
    open_record(path, Hints(reference="Pz"))
    assert "against" not in caplog.text
    open_record(path, Hints(reference="Fz"))
    assert "against Pz, but Fz is taken" in caplog.text
