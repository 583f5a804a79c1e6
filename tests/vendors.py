"""Writes small files in vendors' formats, from each format's description, and reads recordings back whole."""

import struct
from types import SimpleNamespace

import numpy as np

from nodes.hints import Hints
from nodes.messages import Clock, Gap, Mark, Samples
from replay.readers import open_recording
from replay.selection import Selection


def load(source, selection=None, **hints):
    return gather(open_recording(source, Hints(**hints), selection or Selection()))


def gather(recording):
    """Also checks that gaps and marks come where the clock says."""
    clock, blocks, gaps, marks = Clock(recording.signal.rate), [], [], []
    for message in recording.blocks():
        if isinstance(message, Samples):
            blocks.append(message.data)
        elif isinstance(message, Gap):
            assert abs(message.start - clock.t) < 1e-6 and message.end >= message.start
            gaps.append((round(message.start, 4), round(message.end, 4)))
        elif isinstance(message, Mark):
            assert message.t <= clock.t + 0.1 / clock.rate
            marks.append((round(message.t, 4), message.text, round(message.seconds, 4)))
        clock.follow(message)
    data, channels = np.concatenate(blocks), recording.signal.channels
    assert abs(recording.seconds - len(data) / clock.rate) < 1e-9
    labels, names, kinds = ([getattr(c, part) for c in channels] for part in ("label", "name", "kind"))
    found = {"labels": labels, "names": names, "kinds": kinds, "channels": channels, "blocks": blocks}
    return SimpleNamespace(data=data, rate=clock.rate, gaps=gaps, marks=marks, **found)


def wander(samples, channels, size=200, seed=0):
    """Whole numbers that move from sample to sample about as EEG does."""
    noise = np.random.default_rng(seed).normal(0, size, (samples + 3, channels))
    return np.rint((noise[:-3] + noise[1:-2] + noise[2:-1] + noise[3:]) / 2).astype(np.int64)


def write_edf(path, signals, records, seconds=1, *, width=2, onsets=None, notes=b"", **fields):
    """`signals` maps labels (or pairs them) to counts, which are tenths of the unit."""
    signals = list(signals.items() if isinstance(signals, dict) else signals)
    columns = [np.asarray(counts, "<i4").reshape(records, -1) for _, counts in signals]
    rows = [(label, "", fields.get("unit", "uV"), -3000, 3000, -30000, 30000, "", 0, "") for label, _ in signals]
    rows = [(*row[:8], column.shape[1], "") for row, column in zip(rows, columns, strict=True)]
    if onsets is not None:
        rows.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 60, ""))

    def field(value, size):
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)

    kind = fields.get("kind", "" if onsets is None else "EDF+C")
    head = [b"\xffBIOSEMI" if width == 3 else "0", fields.get("patient", "X X X X"), "Startdate X X X X"]
    head += ["01.01.85", "00.00.00", 256 * (len(rows) + 1), kind, fields.get("claimed", records), seconds, len(rows)]
    data = b"".join(map(field, head, (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)))
    data += b"".join(field(row[k], size) for k, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)) for row in rows)
    for k in range(records):
        data += np.concatenate([column[k] for column in columns]).view("u1").reshape(-1, 4)[:, :width].tobytes()
        if onsets is not None:
            data += (f"+{onsets[k]}\x14\x14\0".encode() + (b"" if k else notes)).ljust(60 * width, b"\0")
    path.write_bytes(data)
    return path


def write_cnt(path, counts, labels, width, *, rate=250, claimed=0, run=1, events=(), flag=False):
    """A count is half a microvolt, above a baseline of 3. Events are (stimulus, flags, sample)."""
    head = bytearray(b"Version 3.0".ljust(900 + 75 * len(labels), b"\0"))
    for k, label in enumerate(labels):
        at = 900 + 75 * k
        head[at : at + len(label)] = label.encode()
        struct.pack_into("<ff", head, at + 19, np.cos(k) * (1 + k % 3), np.sin(k) * (1 + k % 3))
        struct.pack_into("<h10xf8xf", head, at + 47, 3, 51.2, 2.0)
    body = (counts + 3).reshape(-1, run, len(labels)).transpose(0, 2, 1).astype(f"<i{width}").tobytes()
    table = struct.pack("<Bii", 2, 19 * len(events), 0)
    for stimulus, flags, sample in events:
        table += struct.pack("<HBBi11x", stimulus, 0, flags, len(head) + sample * width * len(labels))
    struct.pack_into("<i", head, 12, (len(head) + len(body) + len(table)) * flag)
    struct.pack_into("<H4xH", head, 370, len(labels), rate)
    struct.pack_into("<i18xi4xi", head, 864, claimed, len(head) + len(body), 1 if run == 1 else run * width)
    path.write_bytes(head + body + table + (bytes(52) + bytes([width == 4])) * flag)
    return path


def write_curry(path, data, labels, *, trials=1, order="SAMP", text=False, columns=None, extra="", events=()):
    """The last label is in the group of other channels."""
    head = f"""DATA_PARAMETERS START
   DataByteOrder = {"ASCII" if text else "INTEL"}
   DataSampOrder = {order}
   DataFormat = {1 if text else 6}
   NumSamples = {len(data) // trials}
   NumTrials = {trials}
   NumChannels = {data.shape[1]}
   SampleTimeUsec = 4000
   SampleFreqHz = 250
   {extra}
DATA_PARAMETERS END
"""
    names = ""
    for ending, part in (("", slice(-1)), ("_OTHERS", slice(-1, None))):
        head += f"DEVICE_PARAMETERS{ending} START\n DataUnit = uV\n NumChanThisGroup = {len(labels[part])}\n"
        head += f"DEVICE_PARAMETERS{ending} END\n" + (
            _listed(f"CHAN_IN_FILE{ending}", columns[part]) if columns else ""
        )
        names += _listed(f"LABELS{ending}", labels[part])
    if path.suffix == ".dat":
        path.with_suffix(".dap").write_text(head, "utf-8-sig")
        path.with_suffix(".rs3").write_text(names, "utf-8-sig")
    else:
        path.with_suffix(".cdt.dpo").write_text(head + names, "utf-8-sig")
    if events:
        numbers = [f"{first} 0 {code} -1 {first} {last} 0 0 0 0 0" for first, last, code, _ in events]
        remarks = _listed("REMARK_LIST", [event[3] for event in events])
        path.with_name(path.name + ".ceo").write_text(_listed("NUMBER_LIST", numbers) + remarks)
    if text:
        np.savetxt(path, data, "%g")
    else:
        epochs = data.reshape(trials, -1, data.shape[1]).astype("<f4")
        path.write_bytes((epochs.transpose(0, 2, 1) if order == "CHAN" else epochs).tobytes())
    return path


def _listed(name, items):
    return f"{name} START_LIST\t# Do not edit!\n" + "".join(f"{item}\n" for item in items) + f"{name} END_LIST\n"


def write_brainvision(path, counts, channels, dtype="<i2", *, vectorized=False, markers=(), encoding="utf-8"):
    """`channels` are the header's entries, such as 'Fp1,,0.5,µV'."""
    kind = {"i2": "INT_16", "u2": "UINT_16", "i4": "INT_32", "f4": "IEEE_FLOAT_32"}.get(dtype[1:])
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]", f"DataFile={path.stem}.eeg"]
    lines += [f"MarkerFile={path.stem}.vmrk", f"DataFormat={'BINARY' if kind else 'ASCII'}", "SamplingInterval=4000"]
    lines += [f"DataOrientation={'VECTORIZED' if vectorized else 'MULTIPLEXED'}", f"DataPoints={len(counts)}"]
    lines += [f"NumberOfChannels={len(channels)}", "[ASCII Infos]", "SkipLines=1", "[Binary Infos]"]
    lines += [f"BinaryFormat={kind}", f"UseBigEndianOrder={'YES' if dtype[0] == '>' else 'NO'}", "[Channel Infos]"]
    path.write_text("\n".join(lines + [f"Ch{k}={entry}" for k, entry in enumerate(channels, 1)]) + "\n", encoding)
    entries = [f"Mk{k}={entry}" for k, entry in enumerate(["New Segment,,1,1,0", *markers], 1)]
    title = "Brain Vision Data Exchange Marker File, Version 1.0"
    path.with_suffix(".vmrk").write_text("\n".join([title, "[Marker Infos]", *entries]) + "\n", encoding)
    if kind:
        path.with_suffix(".eeg").write_bytes((counts.T if vectorized else counts).astype(dtype).tobytes())
    else:
        np.savetxt(path.with_suffix(".eeg"), counts, "%d", header="labels", comments="")
    return path


def write_xdf(path, *streams, arrivals=None):
    """A stream is (name, type, rate, description as XML, timestamps, rows); rows of text make it a marker stream.

    With `arrivals`, a time for each sample of each stream, they are written every half second, as LabRecorder does.
    """

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    data, chunks = b"XDF:" + chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>"), []
    for number, (name, kind, rate, desc, stamps, rows) in enumerate(streams):
        text, key = isinstance(rows[0][0], str), struct.pack("<I", number + 1)
        xml = f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count>"
        xml += (
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{'string' if text else 'float32'}</channel_format>"
        )
        data += chunk(2, key + f"{xml}<desc>{desc}</desc></info>".encode())
        turns = np.arange(len(rows)) // 50 if arrivals is None else np.asarray(arrivals[number]) // 0.5
        for turn in np.unique(turns):
            body = struct.pack("<BI", 4, np.sum(turns == turn))
            for k in np.flatnonzero(turns == turn):
                row = rows[k]
                values = bytes([1, len(row[0].encode())]) + row[0].encode() if text else np.float32(row).tobytes()
                body += struct.pack("<Bd", 8, stamps[k]) + values
            chunks.append((0 if arrivals is None else turn, chunk(3, key + body)))
    path.write_bytes(data + b"".join(body for _, body in sorted(chunks, key=lambda pair: pair[0])))
    return path
