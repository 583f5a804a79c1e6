import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nodes.errors import BadInput
from replay.readers import contents, eea
from replay.readers.text import delimited
from tests.vendors import load, wander

DATA = wander(600, 4) / 8
NAMES = ["Fp1", "T3", "Cz", "O2"]


def write(path, rows, separator=",", encoding="utf-8", end="\n"):
    path.write_bytes("".join(separator.join(map(str, row)) + end for row in rows).encode(encoding))
    return path


@settings(max_examples=60)
@given(
    style=st.sampled_from([(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("  ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Ruhe-EEG, Müller"], []], [["# exported 2024"]]]),
    channels=st.integers(2, 4),
    timed=st.booleans(),
    quoted=st.booleans(),
    trailing=st.booleans(),
)
def test_however_it_was_saved(tmp_path_factory, style, encoding, end, title, channels, timed, quoted, trailing):
    (separator, decimal), data = style, DATA[:40, :channels]
    rows = [["time"] * timed + NAMES[:channels]]
    rows += [[str(v).replace(".", decimal) for v in [k / 250] * timed + row] for k, row in enumerate(data.tolist())]
    rows = [[f'"{cell}"' if quoted else cell for cell in row] + [""] * trailing for row in rows]
    path = write(tmp_path_factory.getbasetemp() / "any.csv", [*title, *rows, []], separator, encoding, end)
    ours = load(path, rate=None if timed else 250)
    np.testing.assert_array_equal(ours.data, data)
    assert (ours.rate, ours.labels, ours.gaps) == (250, NAMES[:channels], [])


@pytest.mark.parametrize(
    ("name", "spell", "rate"),
    [
        ("time", lambda t: f"{t:.3f}", 256),
        ("Time (ms)", lambda t: f"{t * 1000:.0f}", 1000),
        ("time", lambda t: f"{t * 1000:g}", 500),
        ("timestamp", lambda t: f"{1.7e12 + t * 1000:.0f}", 128),
        ("Timestamp", lambda t: f"2024-03-01 12:00:{t:09.6f}", 200),
        ("t", repr, 252.6),
        ("time (s)", repr, 10),
        ("timeMs", lambda t: f"{t * 1000:g}", 10_000),
    ],
)
def test_the_rate_comes_from_a_time_column(tmp_path, name, spell, rate):
    ours = load(write(tmp_path / "t.csv", [[name, *NAMES], *([spell(k / rate), *row] for k, row in enumerate(DATA))]))
    assert (ours.rate, ours.gaps, ours.labels) == (rate, [], NAMES)


def test_a_column_that_only_counts_is_no_clock(tmp_path):
    for head in ("time", "", "Sample"):
        path = write(tmp_path / "t.csv", [[head, *NAMES], *([k, *row] for k, row in enumerate(DATA))])
        with pytest.raises(BadInput, match="--rate"):
            load(path)
        np.testing.assert_array_equal(load(path, rate=100).data, DATA)


def test_jumps_in_time_are_gaps_and_a_marker_column_gives_marks(tmp_path):
    times = np.arange(600) / 100 + (np.arange(600) >= 300) * 7
    rows = [[t, *row, "eyes closed" * (350 <= k < 400)] for k, (t, row) in enumerate(zip(times, DATA, strict=True))]
    ours = load(write(tmp_path / "g.csv", [["time", *NAMES, "Marker"], *rows]))
    assert (ours.rate, ours.gaps, ours.marks) == (100, [(3, 10)], [(10.5, "eyes closed", 0)])


@pytest.mark.parametrize(("text", "page"), [("Augen geöffnet", "cp1252"), ("глаза закрыты", "cp1251")])
def test_a_marker_in_a_code_page_may_come_long_after_the_start(tmp_path, caplog, text, page):
    rows = [["Fp1", "Fp2", "marker"], *([1.2345, 2.3456, text * (k == 5000)] for k in range(5100))]
    assert load(write(tmp_path / "late.csv", rows, encoding=page), rate=250).marks == [(20, text, 0)]
    assert f"Read as {page}" in caplog.text


def test_a_code_that_is_held_and_let_go_has_a_duration(tmp_path):
    rows = [[*row, 0 if 300 <= k < 500 else 1 + (k >= 100)] for k, row in enumerate(DATA)]
    marks = load(write(tmp_path / "h.csv", [[*NAMES, "Event"], *rows]), rate=100).marks
    assert marks == [(0, "1", 0), (1, "2", 2), (5, "2", 0)]


@pytest.mark.parametrize("head", [[["Fp1 (mV)", "T3 [mV]", "Cz_mV", "O2 mV"]], [NAMES, ["mV"] * 4]])
def test_units_and_rate_in_the_head(tmp_path, head):
    ours = load(write(tmp_path / "u.txt", [["# Sampling rate: 0.5 kHz"], *head, *DATA]))
    assert (ours.rate, ours.labels) == (500, NAMES)
    np.testing.assert_array_equal(ours.data, DATA * 1000)


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        *[(f"Fp1{unit}", 1) for unit in (" (U V)", " [micro V]", " u V", "_micro_volts", "(µV)", " (1e-6 V)")],
        *[(heading, 1) for heading in ("Fp1/uV", "Fp1-uV", "Fp1 in uV")],
        *[("Fp1 (m V)", 1e3), ("Fp1 V", 1e6), ("Fp1 (0.1 uV)", 0.1), ("Fp1 (k V)", None), ("Fp1 (x10 uV)", None)],
    ],
)
def test_a_unit_is_read_whole(tmp_path, heading, scale):
    separator = "," if heading[-1].isalpha() else " "
    channel, _ = load(write(tmp_path / "u.txt", [[heading, "Cz"], *DATA[:9, :2]], separator), rate=100).channels
    assert (channel.name, channel.scale) == ("Fp1", scale and pytest.approx(scale))


def test_a_unit_and_a_reference_above_the_table(tmp_path):
    head = [["# Unit: mV"], ["# Reference: Cz"], ["Fp1", "Fp2 (uV)", "O1-V"]]
    channels = load(write(tmp_path / "u.csv", [*head, *DATA[:9, :3]]), rate=100).channels
    assert [(channel.scale, channel.reference) for channel in channels] == [(1e3, "Cz"), (1, "Cz"), (1e3, "Cz")]


@pytest.mark.parametrize("every", [2, 10, 500])
@pytest.mark.parametrize("head", [[], [["Sample", *NAMES]], [["%OpenBCI Raw EEG Data"]]])
def test_cells_that_only_some_rows_have_are_left_out(tmp_path, caplog, every, head):
    rows = [[k % 256, *row, *[0.01, 0.9, 0.4] * (k % every == every - 1)] for k, row in enumerate(DATA)]
    np.testing.assert_array_equal(load(write(tmp_path / "sd.csv", head + rows), rate=250).data, DATA)
    assert f"past column 5 are left out: {600 // every} lines" in caplog.text


def test_named_columns_that_only_some_rows_have_are_missing_in_the_rest(tmp_path):
    rows = [[*row, *[0.5] * (k % 10 == 0)] for k, row in enumerate(DATA)]
    ours = load(write(tmp_path / "a.csv", [[*NAMES, "Accel X"], *rows]), rate=250)
    np.testing.assert_array_equal(ours.data, np.c_[DATA, np.where(np.arange(600) % 10, np.nan, 0.5)])


@pytest.mark.parametrize(
    "rows", [DATA, DATA.T, [range(4), *DATA], [[n, *c] for n, c in zip(NAMES, DATA.T, strict=True)]]
)
def test_tables_without_a_header_or_on_their_side(tmp_path, rows):
    np.testing.assert_array_equal(load(write(tmp_path / "m.csv", rows), rate=100).data, DATA)


def test_a_spreadsheets_errors_units_and_totals_shift_nothing(tmp_path):
    rows = [[k / 250, *row] for k, row in enumerate(DATA)]
    rows[0][0], rows[9][0] = "#DIV/0!", ""
    ours = load(write(tmp_path / "s.csv", [["time", *NAMES], ["-"] * 5, *rows, ["Total", *DATA.sum(axis=0)]]))
    np.testing.assert_array_equal(ours.data, DATA)
    assert (ours.rate, ours.labels, ours.gaps) == (250, NAMES, [])


def test_blank_cells_are_missing_values(tmp_path):
    ours = load(write(tmp_path / "b.csv", [NAMES, [1, "", 3, "NA"], [5, 6, "nan", 8]]), rate=100)
    np.testing.assert_array_equal(ours.data, [[1, np.nan, 3, np.nan], [5, 6, np.nan, 8]])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("Cz;Pz\n1.234,5;−2,25\n", [[1234.5, -2.25]]),
        ('Cz,Pz\n"1,234.5",2\n', [[1234.5, 2]]),
        ("Cz\n12,5\n-3\n", [[12.5], [-3]]),
        ("Cz Pz\n1,5 2,5\n3,5 4,5\n5,5 6,5\n", [[1.5, 2.5], [3.5, 4.5], [5.5, 6.5]]),
    ],
)
def test_numbers_as_spreadsheets_spell_them(tmp_path, text, values):
    (tmp_path / "n.csv").write_text(text, "utf-8")
    np.testing.assert_array_equal(load(tmp_path / "n.csv", rate=100).data, values)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([NAMES, *DATA[:5], [1, 2], *DATA], "line 7 has 2 values"),
        ([NAMES, *DATA[:5], [1, 2, "x", 4], *DATA], "line 7, column 3: 'x'"),
        ([NAMES, *([1, f"({k})" if k % 3 else k, 3, 4] for k in range(9))], "line 3, column 2"),
        ([["Cz;Pz"], ["1,234;5"], ["7;8"]], "decimals or thousands"),
        ([[12, 5], [3, 25]], "one number or two"),
        ([NAMES], "no rows of numbers"),
        ([[f"E{k}" for k in range(3000)], [1] * 3000], "the limit is 2,048"),
    ],
)
def test_what_is_damaged_or_ambiguous_is_named(tmp_path, rows, message):
    with pytest.raises(BadInput, match=message):
        load(write(tmp_path / "bad.csv", rows), rate=100)


def test_a_long_file_is_parsed_again_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_KEPT_VALUES", 1000)
    monkeypatch.setattr(delimited, "BLOCK_VALUES", 800)
    ours = load(write(tmp_path / "long.csv", [NAMES, *DATA]), rate=100)
    assert max(map(len, ours.blocks)) == 50 < contents.BLOCK_VALUES
    np.testing.assert_array_equal(ours.data, DATA)


@pytest.mark.parametrize("version", [3, 4, 5])
def test_openbci(tmp_path, version, caplog):
    head = [["%OpenBCI Raw EEG Data"], *[["%Number of channels = 4"]] * (version > 3), ["%Sample Rate = 200.0 Hz"]]
    stamps = 1557936053 + np.arange(600) // 8 * 8 / 200  # stamped in bursts
    tails = {
        3: lambda t: ["12:00:53.329"],
        4: lambda t: ["12:00:53.329", round(t * 1e3)],
        5: lambda t: [t, "2019-05-15"],
    }
    if version == 5:
        sensors = [f"EXG Channel {k}" for k in range(4)] + [f"Accel Channel {k}" for k in range(3)]
        head.append(["Sample Index", *sensors, "Timestamp", "Timestamp (Formatted)"])
    rows = [[k % 200, *DATA[k], 0.04, 0.4, 0.2, *tails[version](stamps[k])] for k in range(600)]
    ours = load(write(tmp_path / "o.txt", head + rows, ", "), channels=tuple(NAMES))
    np.testing.assert_array_equal(ours.data[:, :4], DATA)
    assert (ours.rate, ours.gaps, ours.kinds) == (200, [], ["eeg"] * 4 + ["misc"] * 3)
    assert ours.channels[0].scale == 1 and not caplog.text
    load(write(tmp_path / "o.txt", head + rows[:50] + rows[52:], ", "))
    assert "lost some samples" in caplog.text


def test_a_column_of_codes_is_a_trigger_channel_too(tmp_path):
    ours = load(write(tmp_path / "c.csv", [["Cz", "Trigger"], [1.5, 0], [2.5, 7.0], [3.5, 7.0], [4.5, 0]]), rate=100)
    assert (ours.kinds, ours.marks) == (["eeg", "trigger"], [(0.01, "7", 0)])


def test_brainflow(tmp_path):
    rows = np.c_[np.arange(600) % 201, DATA, np.zeros((600, 8)), 1.7e9 + np.arange(600) // 2 / 100, np.zeros(600)]
    np.savetxt(tmp_path / "BrainFlow-RAW_0.csv", rows, "%f", "\t")
    ours = load(tmp_path / "BrainFlow-RAW_0.csv")
    np.testing.assert_array_equal(ours.data, DATA)
    assert (ours.rate, ours.gaps, ours.channels[0].scale) == (200, [], 1)


@pytest.mark.parametrize(("line", "rate"), [("Sampling rate: 1,000 Hz", 1000), ("fs = 252,6", 252.6)])
def test_a_comma_in_a_stated_rate(tmp_path, line, rate):
    assert load(write(tmp_path / "r.txt", [[line], NAMES, *DATA], "\t")).rate == rate


def test_muselsl_with_timestamps_that_step_back(tmp_path):
    stamps = 149958 + np.arange(600) / 256 + np.random.default_rng(0).uniform(-0.01, 0.01, 50).repeat(12)
    rows = [[f"{stamps[k]:.3f}", *DATA[k], 1.5, 2 * (k == 128)] for k in range(600)]
    ours = load(write(tmp_path / "m.csv", [["timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"], *rows]))
    assert (ours.rate, ours.gaps, ours.marks, ours.kinds) == (256, [], [(0.5, "2", 0)], ["eeg"] * 4 + ["misc"])
    assert ours.channels[0].scale == 1


def test_mind_monitor(tmp_path):
    def rows(rate):
        yield ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Battery,Elements"]
        for k in range(600):
            stamp = f"2024-03-01 12:{int(k / rate // 60):02}:{k / rate % 60:06.3f}"
            yield from [[stamp, *[""] * 6, "/muse/elements/blink"]] * (k in (0, 256))
            yield [stamp, 0.5, *DATA[k], 90]

    ours = load(write(tmp_path / "m.csv", rows(256)))
    np.testing.assert_array_equal(ours.data, DATA)
    assert (ours.rate, ours.names, [mark[0] for mark in ours.marks]) == (256, ["TP9", "AF7", "AF8", "TP10"], [0, 1])
    with pytest.raises(BadInput, match="1 rows a second"):
        load(write(tmp_path / "m.csv", rows(1)))


@pytest.mark.parametrize(("decimal", "encoding"), [(".", "ascii"), (",", "utf-16")])
def test_eea_holds_each_channel_in_turn(tmp_path, decimal, encoding):
    data = wander(eea.SAMPLES, 16) / 4
    rows = ([f"{value} ".replace(".", decimal)] for value in data.T.ravel().tolist())
    ours = load(write(tmp_path / "s.eea", rows, encoding=encoding, end="\r\n"))
    np.testing.assert_array_equal(ours.data, data)
    assert (ours.rate, ours.names[4], ours.channels[0].scale) == (128, "T7", 1)


@given(st.integers(1, 6), st.integers(1, 30))
def test_an_eea_of_another_length_needs_its_layout(tmp_path_factory, channels, samples):
    data = wander(16 * samples, channels)
    path = write(tmp_path_factory.getbasetemp() / "short.eea", data.T.reshape(-1, 1))
    with pytest.raises(BadInput, match=r"cut short.*--channels and --rate"):
        load(path)
    np.testing.assert_array_equal(load(path, rate=100, channels=eea.LABELS[:channels]).data, data)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("beside", [None, "index", "marker"])
def test_a_dropout_that_is_saved_as_empty_rows_splices_nothing(tmp_path, separator, beside):
    data = DATA.copy()
    data[200:300] = np.nan
    rows = [NAMES, *(["" if np.isnan(value) else value for value in row] for row in data)]
    if beside:
        rows = [[(k if beside == "index" else "rest") if k else beside, *row] for k, row in enumerate(rows)]
    ours = load(write(tmp_path / "d.csv", [*rows, *[[""] * len(rows[0])] * 3], separator), rate=100)
    np.testing.assert_array_equal(ours.data, data)
    assert ours.marks == [(0, "rest", 0)] * (beside == "marker")


@pytest.mark.parametrize("length", [100, 1000])
def test_epochs_whose_times_begin_anew_are_kept_apart(tmp_path, length):
    data = wander(3 * length, 4)
    rows = [[(k % length - 50) / 250, "rest", k // length, *row] for k, row in enumerate(data)]  # as mne writes them
    ours = load(write(tmp_path / "e.csv", [["time", "condition", "epoch", *NAMES], *rows]))
    np.testing.assert_array_equal(ours.data, data)
    assert (ours.rate, ours.gaps) == (250, [(length / 250,) * 2, (2 * length / 250,) * 2])


def test_another_rate_for_the_archives_eea_is_reported(tmp_path, caplog):
    np.savetxt(path := tmp_path / "a.eea", wander(len(eea.LABELS) * eea.SAMPLES, 1), "%.2f")
    assert load(path, rate=128).rate == 128 and not caplog.text
    assert load(path, rate=250).rate == 250 and "are at 128 Hz" in caplog.text


def test_numbered_epochs_are_kept_apart_unless_their_times_run_on(tmp_path):
    rows = [["time", "Epoch", *NAMES], *([k / 100, k // 200, *row] for k, row in enumerate(DATA))]
    assert load(write(tmp_path / "buffers.csv", rows)).gaps == []  # as OpenViBE writes an unbroken signal
    assert load(write(tmp_path / "epochs.csv", [row[1:] for row in rows]), rate=100).gaps == [(2, 2), (4, 4)]


def test_a_rate_that_the_time_column_belies_is_reported(tmp_path, caplog):
    path = write(tmp_path / "t.csv", [["time", *NAMES], *([k / 256, *row] for k, row in enumerate(DATA))])
    assert load(path, rate=256).rate == 256 and not caplog.text
    assert load(path, rate=250).rate == 250 and "256 samples a second, not 250" in caplog.text
