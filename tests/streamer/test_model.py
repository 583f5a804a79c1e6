import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

import configs
import streamer
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from streamer.graph.config import load_graph
from streamer.graph.pinning import pin
from streamer.offline import predict
from tests import commands

STORED = Path(__file__).parents[1] / "stored"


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


def test_a_model_over_the_limit_is_neither_read_nor_written(model_file, tmp_path, monkeypatch):
    model = streamer.load(model_file)
    monkeypatch.setattr("streamer.model.MAX_BYTES", model_file.stat().st_size // 2)
    with pytest.raises(streamer.BadInput, match="the limit"):
        streamer.load(model_file)
    with pytest.raises(streamer.BadInput, match="the limit"):
        model.save(tmp_path / "large.model")
    assert not list(tmp_path.iterdir())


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


def test_a_config_that_replaces_the_models_own_error_rate_says_so(model_file, caplog):
    strict = streamer.load(model_file).with_settings({"verdict.error_rate": 0.05})
    assert strict.with_graph(load_graph("mi-kernel")).graph.steps["verdict"].settings.error_rate == 0.1
    assert caplog.messages == ["The config has verdict.error_rate = 0.1, where the model had 0.05."]


SIDE_BRANCH = """
[nodes]
leads = { type = "montage", input = "inlet", channels = ["O1", "O2", "Cz"] }
slower = { type = "resample", input = "inlet", rate = 200 }
wide = { type = "bands", input = "inlet", edges = [[1, 120]] }
outlet = { input = "leads" }
"""


def test_nodes_on_a_side_branch_are_not_taken_for_the_models_own(model_file, cohort, tmp_path):
    (config := tmp_path / "mine.toml").write_text((configs.FOLDER / "mi-kernel.toml").read_text() + SIDE_BRANCH)
    plain, data = streamer.load(model_file), simulate(5, seconds=12, rate=500).data
    backwards = from_array(data[:, ::-1], 500, CHANNELS[::-1])
    for model in (streamer.train(cohort, config), plain.with_graph(load_graph(config))):
        assert predict(backwards, model)[-1].scores == pytest.approx(predict(backwards, plain)[-1].scores)
        assert (model.channels, model.rate) == (plain.channels, plain.rate)
        assert model.graph.steps["wide"].settings.edges == ((1, 120),)


def test_a_missing_model_is_bad_input():
    assert "streamer train" in commands.streamer("run", "--model", "absent.model", "--stream", "a", status=2).stderr


def stored_array(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


FALSE_SIZES = {
    "halved": lambda data: stored_array((array := np.load(io.BytesIO(data)))[: len(array) // 2]),
    "a header that promises terabytes": lambda data: data.replace(b"'shape': (", b"'shape': (9999999999, ", 1),
    "other numbers": lambda data: stored_array(np.load(io.BytesIO(data)) + 2**40),
}


@pytest.mark.parametrize("fault", FALSE_SIZES)
@pytest.mark.parametrize("version", [1, 2])
def test_false_sizes_under_valid_checksums_are_refused(model_file, tmp_path, fault, version):
    source = model_file if version > 1 else STORED / "mi-kernel.v1.model"
    path = rewritten(
        source, tmp_path / "false.model", lambda name, data: FALSE_SIZES[fault](data) if "sizes" in name else data
    )
    with pytest.raises(streamer.BadInput, match="damaged"):
        streamer.load(path)


def test_a_config_of_one_release_serves_a_model_of_another(model_file, tmp_path):
    old, new = streamer.load(STORED / "mi-kernel.v1.model"), streamer.load(model_file)
    copy = tmp_path / "mine.toml"
    copy.write_text((STORED / "mi-kernel.v1.toml").read_text() + '[nodes.outlet]\ninput = "verdict"\n')
    for model, config in ((old, "mi-kernel"), (new, copy)):
        steps = model.with_graph(load_graph(config)).graph.steps
        assert {name: step for name, step in steps.items() if name != "outlet"} == model.graph.steps
    assert "outlet" in steps


def test_bands_above_the_low_pass_are_kept_with_a_warning(caplog):
    signals = {"a": simulate(0, seconds=1).recording.signal}
    graph = pin(load_graph("mi-kernel", {"bands.edges": [[62, 80]]}), signals)
    assert graph.steps["resample"].settings.highest is None
    assert "hum is not kept out" in caplog.text
