import io
import json
import os
import zipfile

import numpy as np
import pytest

import streamer
from streamer.graph.config import load_graph
from tests import commands


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return target


def test_a_model_holds_its_graph_channels_rate_and_classes(model_file, tmp_path):
    model = streamer.load(model_file)
    assert (model.classes, len(model.channels), model.rate) == (("slowed", "typical"), 19, 250)
    model.save(tmp_path / "again.model")
    assert (tmp_path / "again.model").read_bytes() == model_file.read_bytes()


def test_damage_anywhere_is_refused_or_harmless(model_file, tmp_path):
    whole, damaged, refused = model_file.read_bytes(), tmp_path / "damaged.model", 0
    for position in np.random.default_rng(0).integers(len(whole), size=30):
        damaged.write_bytes(whole[:position])
        with pytest.raises(streamer.BadInput, match="damaged"):
            streamer.load(damaged)
        damaged.write_bytes(whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :])
        try:
            assert streamer.load(damaged).to_bytes() == whole
        except streamer.BadInput:
            refused += 1
    assert refused > 20


def test_a_newer_format_is_refused_by_name(model_file, tmp_path):
    def newer(name, data):
        return json.dumps({"format": "eeg-streamer model", "version": 99}) if name == "model.json" else data

    with pytest.raises(streamer.BadInput, match="format version 99"):
        streamer.load(rewritten(model_file, tmp_path / "newer.model", newer))


def test_a_pickle_inside_is_refused(model_file, tmp_path):
    pickled = io.BytesIO()
    np.save(pickled, np.array([print], object))
    path = rewritten(
        model_file, tmp_path / "p.model", lambda name, data: pickled.getvalue() if ".npy" in name else data
    )
    with pytest.raises(streamer.BadInput, match="pickle"):
        streamer.load(path)


def test_a_failed_save_leaves_the_old_file(model_file, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.model").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(streamer.BadInput, match="No space"):
        streamer.load(model_file).save(tmp_path / "old.model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_serving_cannot_drift_from_training(model_file):
    model = streamer.load(model_file)
    assert model.with_settings({"verdict.error_rate": 0.2}).graph.steps["verdict"].settings.error_rate == 0.2
    assert model.with_graph(load_graph("mi-kernel")).graph.steps == model.graph.steps
    with pytest.raises(streamer.BadInput, match="'bands'"):
        model.with_settings({"bands.order": 3})
    with pytest.raises(streamer.BadInput, match="'bands'"):
        model.with_graph(load_graph("mi-kernel", {"bands.edges": [[1, 4]]}))
    with pytest.raises(streamer.BadInput, match="fixed"):
        model.with_graph(load_graph("sodp"))


def test_a_missing_model_is_bad_input():
    assert "streamer train" in commands.streamer("run", "--model", "absent.model", "--stream", "a", status=2).stderr
