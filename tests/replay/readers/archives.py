"""Writes small files in the formats that mne reads for us. `counts` is (samples, channels)."""

import datetime
import struct

import numpy as np


def write_nihon_kohden(path, blocks, codes, log=(), names=None):
    """200 Hz, and 0.09766 µV a count. A block is an unbroken stretch; `log` holds (second, bytes)."""
    maker = b"EEG-1100C V01.00"
    data = bytearray(maker.ljust(0x81, b"\0") + maker + struct.pack("<BI", 1, 0x400)).ljust(0x17FE, b"\0")
    data[0x400 + 17] = len(blocks)
    for k, counts in enumerate(blocks):
        struct.pack_into("<I", data, 0x400 + 18 + 20 * k, len(data))
        data += struct.pack("<B25xHI6xB", 1, 200, len(counts) // 20, len(codes))
        data += b"".join(struct.pack("<B9x", code) for code in codes)
        data += (np.c_[counts, np.zeros(len(counts))] + 0x8000).astype("<u2").tobytes()
    path.write_bytes(data)
    case = str.upper if path.suffix.isupper() else str.lower
    entries = b"".join((text.ljust(20, b"\0") + b"0000%02d" % second).ljust(45, b"\0") for second, text in log)
    head = (maker.ljust(0x91, b"\0") + struct.pack("<BI", 1, 0x400)).ljust(0x400, b"\0")
    path.with_suffix(case(".LOG")).write_bytes(head + b"\0" + maker + struct.pack("<xBx", len(log)) + entries)
    if names:
        path.with_suffix(case(".21E")).write_text(names, "utf-8")
    return path


def write_persyst(path, counts, channel_map, more="", data_name=None, encoding="utf-8"):
    """200 Hz, and half a microvolt a count."""
    data_name = data_name or path.stem + ".dat"
    path.with_name(data_name.rpartition("\\")[2]).write_bytes(counts.astype("<i2").tobytes())
    head = f"[FileInfo]\nFile={data_name}\nFileType=Interleaved\nSamplingRate=200\nHeaderLength=0\nCalibration=0.5\n"
    head += f"WaveformCount={counts.shape[1]}\nDataType=0\n[ChannelMap]\n"
    path.write_text(head + "".join(f"{label}={column}\n" for label, column in channel_map) + more, encoding)
    return path


def write_egi_raw(path, counts, bits=0, span=0, version=2):
    """250 Hz. A count is `span / 2**bits` microvolts, or one."""
    start = (2020, 1, 2, 3, 4, 5, 0)
    head = struct.pack(">i6hi5hih", version, *start, 250, counts.shape[1], 1, bits, span, len(counts), 0)
    path.write_bytes(head + counts.astype(">i2").tobytes())
    return path


def write_mff(path, blocks):
    """250 Hz in microvolts, from a net of 32 and its vertex. A block is (microseconds paused before it, counts)."""
    import mffpy.writer

    writer, signal = mffpy.writer.Writer(str(path)), mffpy.writer.BinWriter(250)
    writer.addxml("fileInfo", recordTime=datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    for pause, counts in blocks:
        signal.add_block(np.c_[counts, np.zeros(len(counts))].T.astype("f4"), pause)
    writer.addbin(signal)
    writer.write()
    return path


def write_gdf(path, signals, records, unit=4275, events=()):
    """Records of a second. `signals` maps labels to counts of the coded unit; events are (sample, code)."""
    count, columns = len(signals), [np.asarray(values, "<i2").reshape(records, -1) for values in signals.values()]
    data = struct.pack("<8s176xH50xqIIH2x", b"GDF 2.10", count + 1, records, 1, 1, count)
    data += b"".join(label.encode().ljust(16) for label in signals) + bytes(86 * count)
    data += np.full(count, unit, "<u2").tobytes() + np.repeat([-32768.0, 32767, -32768, 32767], count).tobytes()
    data += bytes(80 * count) + np.array([column.shape[1] for column in columns] + [3] * count, "<i4").tobytes()
    data += bytes(32 * count) + np.hstack(columns).tobytes()
    data += struct.pack("<If", 1 + (len(events) << 8), columns[0].shape[1])
    data += b"".join(struct.pack("<I", sample + 1) for sample, _ in events)
    path.write_bytes(data + b"".join(struct.pack("<H", code) for _, code in events))
    return path


def write_nicolet(path, counts, labels):
    """256 Hz, and half a microvolt a count."""
    head = f"elec_names=[{','.join(labels)}]\nstart_ts=2020-01-02 03:04:05.000\nsample_freq=256\n"
    path.with_suffix(".head").write_text(head + f"conversion_factor=0.5\nnum_samples={len(counts)}\n")
    path.write_bytes(counts.astype("<i2").tobytes())
    return path


def write_bci2000(path, counts, *parameters):
    lines = ["[ State Vector Definition ]", "StimulusCode 8 0 0 0", "[ Parameter Definition ]"]
    lines += ["Source int SamplingRate= 256Hz 256 1 % // a second", *parameters, ""]
    rest = "".join(line + "\r\n" for line in lines)
    first = f"BCI2000V= 1.1 HeaderLen= {len(rest) + 80} SourceCh= {counts.shape[1]} StatevectorLen= 2 DataFormat= int16"
    path.write_bytes(f"{first:<78}\r\n{rest}".encode() + np.c_[counts, np.zeros(len(counts))].astype("<i2").tobytes())
    return path


def write_nedf(path, counts, labels):
    """500 Hz, and 2.4 V over six times the range of 24 bits."""
    montage = "".join(f"<Channel>{label}</Channel>" for label in labels)
    head = f"<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><TotalNumberOfChannels>{len(labels)}"
    head += f"</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate><EEGMontage>{montage}</EEGMontage>"
    head += f"<NumberOfRecordsOfEEG>{len(counts)}</NumberOfRecordsOfEEG></EEGSettings>"
    head += "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    samples = counts.astype(">i4").view("u1").reshape(len(counts), -1, 4)[:, :, 1:].reshape(len(counts), -1)
    fives = np.pad(samples, ((0, 0), (0, 4))).reshape(len(counts) // 5, -1)
    path.write_bytes(head.encode().ljust(10240, b"\0") + np.pad(fives, ((0, 0), (6, 0))).tobytes())
    return path


def write_nsx(path, blocks, labels):
    """1000 Hz, and a microvolt a count. A block is (its first sample's number, counts)."""
    start = (2020, 1, 4, 2, 3, 4, 5, 0)
    data = struct.pack("<8sBBI272xII8HI", b"NEURALCD", 2, 3, 314 + 66 * len(labels), 30, 30_000, *start, len(labels))
    for number, label in enumerate(labels, 1):
        data += struct.pack("<2sH16s2x4h16s20x", b"CC", number, label.encode(), -8000, 8000, -8000, 8000, b"uV")
    for first, counts in blocks:
        data += struct.pack("<BII", 1, 30 * first, len(counts)) + counts.astype("<i2").tobytes()
    path.write_bytes(data)
    return path


def write_neuralynx(folder, blocks, labels):
    """1000 Hz, and a microvolt a count. A block is (its first sample's number, 512 rows of counts)."""
    folder.mkdir()
    for column, label in enumerate(labels):
        head = f"""######## Neuralynx Data File Header
            -FileType CSC\n-FileVersion 3.4\n-RecordSize 1044\n-ApplicationName Pegasus "2.1.1"
            -TimeCreated 2020/01/02 03:04:05\n-TimeClosed 2020/01/02 03:05:05\n-AcqEntName {label}
            -AcquisitionSystem AcqSystem1 ATLAS\n-SamplingFrequency 1000\n-ADBitVolts 0.000001\n-ADChannel {column}
            -InputRange 32767\n-InputInverted False\n-DSPLowCutFilterEnabled False\n-DSPHighCutFilterEnabled False
        """.replace("    ", "")
        data = head.encode().ljust(16384, b"\0")
        for first, counts in blocks:
            data += struct.pack("<QIII", 1000 * first, column, 1000, 512) + counts[:, column].astype("<i2").tobytes()
        (folder / f"{label}.ncs").write_bytes(data)
    return folder


def write_mef(path, blocks, labels):
    """1000 Hz, and a microvolt a count. A block is (its first sample's number, counts)."""
    from pymef.mef_session import MefSession

    session, origin = MefSession(str(path), "", read_metadata=False, new_session=True), 1_600_000_000_000_000
    facts = {"sampling_frequency": 1000.0, "units_conversion_factor": 1.0, "units_description": b"uV"}
    for column, label in enumerate(labels):
        stored = 0
        for number, (first, counts) in enumerate(blocks):
            start, stop = origin + 1000 * first, origin + 1000 * (first + len(counts))
            own = facts | {"start_sample": stored}
            session.write_mef_ts_segment_metadata(label, number, "", "", start, stop, own, {"recording_time_offset": 0})
            session.write_mef_ts_segment_data(label, number, "", "", 500, counts[:, column].astype("i4"))
            stored += len(counts)
    return path
