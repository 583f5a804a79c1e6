import json

import pytest

import configs
from nodes.errors import BadInput
from streamer.graph.config import load_graph, parse_changes, shipped_configs
from streamer.graph.graph import build_graph
from tests.commands import streamer

GOOD = (configs.FOLDER / "mi-kernel.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[nodes.covariance]", "[nodes.covarience]", "Did you mean 'covariance'"),
        ("order = 5", "odrer = 5", "node 'bands': there is no key 'odrer'. Did you mean 'order'"),
        ("description", "descripton", "Did you mean 'description'"),
        ('"gate.quality"', '"gate.qualty"', "no port 'qualty'. Did you mean 'quality'"),
        ('input = "resample"', 'input = "resampel"', "Did you mean 'resample'"),
        ('input = "gate"', 'input = "bands"', "takes Window messages, but 'bands.out' sends Samples"),
        ('input = "contact"', 'input = "bands"', "cycle"),
        ('input = "contact"', 'input = ["contact", "inlet"]', "more than one 'input'"),
        ('input = "contact"\n', "", "no 'input'"),
        ("order = 5", "order = 0", "'order' cannot be 0"),
        ("order = 5", 'order = "five"', "'order' cannot be 'five'"),
        ("seconds = 2", "seconds = nan", "'seconds' cannot be nan"),
        ("[3, 8]", "[8, 3]", "must go from low to high"),
        ("[28, 44]", "[28, inf]", "'edges' cannot be"),
        ('"average"', '"avrage"', "Did you mean 'average'"),
        ('type = "mi-kernel"', 'type = "absent.py:Score"', "cannot load"),
        ('type = "mi-kernel"', 'type = "os:system"', "no subclass of streamer.Node"),
        ("[nodes.contact]", '[nodes.second]\ntype = "inlet"\n[nodes.contact]', "needs one source"),
        ('[nodes.inlet]\nprocess = "acquire"', "", "holds the whole graph"),
        pytest.param(
            "[nodes.contact]",
            "".join(f"[nodes.n{k}]\n" for k in range(200)) + "[nodes.contact]",
            "limit is 200",
            id="too many",
        ),
        ("order = 5", "order = ", "not valid TOML"),
    ],
)
def test_a_fault_is_named_with_its_fix(tmp_path, old, new, message):
    assert old in GOOD
    (tmp_path / "mine.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(BadInput, match=message):
        load_graph(tmp_path / "mine.toml")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_config_as_notepad_saves_it(tmp_path, encoding, newline):
    (tmp_path / "mine.toml").write_text(GOOD, encoding, newline=newline)
    assert load_graph(tmp_path / "mine.toml").table() == load_graph("mi-kernel").table()


@pytest.mark.parametrize("name", shipped_configs())
def test_a_graph_survives_being_written_out(name):
    graph = load_graph(name)
    assert build_graph(name, json.loads(json.dumps(graph.table()))) == graph


def test_set_takes_toml_values_and_plain_text():
    graph = load_graph("bandpass", parse_changes(["bands.edges=[[1, 40]]", "outlet.name=room 2"]))
    assert graph.steps["bands"].settings.edges == ((1, 40),)
    assert graph.steps["outlet"].settings.name == "room 2"
    assert load_graph("bandpass", parse_changes(["outlet.name=12"])).steps["outlet"].settings.name == "12"
    with pytest.raises(BadInput, match="Did you mean 'bands'"):
        load_graph("bandpass", {"band.order": 3})


def test_check_draws_a_graph_or_exits_with_2():
    assert "Prediction --> publisher" in streamer("check", "mi-kernel").stdout
    assert "Did you mean 'mi-kernel'" in streamer("check", "mikernel", status=2).stderr


def test_a_node_file_that_a_flag_names_is_found_from_any_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("from nodes.signal.gate import Gate\nclass Mine(Gate):\n    pass\n")
    monkeypatch.chdir(tmp_path)
    table = load_graph("mi-kernel", parse_changes(["gate.type=mine.py:Mine"])).table()
    assert table["nodes"]["gate"]["type"] == f"{tmp_path.resolve() / 'mine.py'}:Mine"
