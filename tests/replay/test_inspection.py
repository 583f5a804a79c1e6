import csv
import json

import numpy as np
import pytest

from nodes.errors import BadInput
from nodes.hints import Hints
from replay.inspection import inspect_file
from replay.readers import contents
from replay.selection import Selection
from tests.commands import streamer
from tests.vendors import wander, write_edf


def test_every_recording_of_the_index_is_read_as_its_reference_reads_it(data):
    with (data / "formats" / "index.tsv").open(encoding="utf-8") as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    gaps = {}
    for row in rows:
        path = data / "formats" / row["file"]
        if row["eeg_channels"] == "0":
            with pytest.raises(BadInput, match="no signal"):
                inspect_file(path, Hints(), Selection())
            continue
        found = inspect_file(path, Hints(), Selection())
        first = next(channel for channel in found["channels"] if channel["kind"] == "eeg")
        # This channel has six samples, so its spread depends on how they are interpolated.
        tolerance = 0.01 if path.name == "test_reduced.edf" else 1e-5
        assert first["sd_uv"] == pytest.approx(float(row["first_sd_uV"].split()[0]), rel=tolerance), path
        assert found["rate"] == float(row["rate_hz"]), path
        assert found["seconds"] == pytest.approx(float(row["seconds"]), abs=1e-3), path
        assert any("The unit is not" in line for line in found["unknown"]) == ("no unit" in row["first_sd_uV"]), path
        gaps |= {path.name: found["gaps"]} if found["gaps"] else {}
    assert gaps == {"edfPlusD.edf": 5, "Legacy.dat": 15, "clock_resets.xdf": 1}


def test_a_bare_matrix_is_described_and_each_unknown_names_its_flag(tmp_path, monkeypatch):
    data = wander(500, 3) + np.array([0, 1e9, 0])
    data[10:60, 2] = np.nan
    np.save(tmp_path / "a.npy", data)
    monkeypatch.setattr(contents, "BLOCK_VALUES", 90)
    found = inspect_file(tmp_path / "a.npy", Hints(), Selection())
    assert (found["rate"], found["seconds"], found["samples"]) == (None, None, 500)
    assert all(flag in " ".join(found["unknown"]) for flag in ("--rate", "--channels", "--unit"))
    np.testing.assert_allclose([channel["sd_uv"] for channel in found["channels"]], np.nanstd(data, axis=0))
    assert [channel["missing"] for channel in found["channels"]] == [0, 0, 50]


def test_volts_called_microvolts_are_doubted(tmp_path):
    np.save(tmp_path / "a.npy", wander(500, 2) * 1e-7)
    for unit, doubted in (("uV", True), ("V", False)):
        found = inspect_file(tmp_path / "a.npy", Hints(None, 100, ("C3", "C4"), unit), Selection())
        assert bool(found["unknown"]) == doubted


def test_the_command(tmp_path):
    counts = wander(400, 2)
    signals = {"EEG T3-LE": counts[:, 0], "[red]\x1b[2J": counts[:, 1]}
    path = write_edf(tmp_path / "a.edf", signals, 4, onsets=[0, 1, 5, 6], kind="EDF+D", notes=b"+1\x14go\x14\0")
    found = json.loads(streamer("inspect", path, "--json", "--stop", 6).stdout)
    assert (found["rate"], found["seconds"], found["gap_times"][0]["end"]) == (100, 3, 5)
    assert [found["channels"][0][key] for key in ("label", "name", "kind")] == ["EEG T3-LE", "T7", "eeg"]
    assert found["channels"][0]["sd_uv"] == pytest.approx(counts[:300, 0].std() / 10)
    shown = streamer("inspect", path, encoding="utf-8", errors="replace").stdout
    assert "2 to 5 s" in shown and "'go'" in shown and r"[red]\x1b[2J" in shown
    assert "Choose from: 'go'" in streamer("inspect", path, "--annotation", "stop", status=2).stderr
