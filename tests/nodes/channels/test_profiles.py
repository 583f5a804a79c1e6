import pytest

from nodes.channels.profiles import load_profile, recognise, shipped_names
from nodes.channels.resolve import Declared, resolve
from nodes.errors import BadInput
from nodes.hints import Hints

OWN = 'description = "Our µ-cap"\nchannels = ["O1", " o2", "-"]\nunit = 0.5\nreference = "Cz"\n'


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_profiles_load(name):
    assert load_profile(name.upper()).description


@pytest.mark.parametrize(
    ("stream", "count", "profile"),
    [
        ("Neuroscan", 22, "neuroscan"),
        ("CURRYStream", 35, "curry"),
        ("Mitsar", 20, "mitsar"),
        ("SmartBCI_Data", 27, "mitsar-raw"),
        ("obci_eeg1", 8, "openbci"),
        ("obci_eeg2", 125, "generic"),  # a spectrum
        ("Muse", 5, "muse"),
        ("Muse-1A2B (00:55:da:b0:1a:2b) EEG", 5, "muse"),
        ("Muse-1A2B (00:55:da:b0:1a:2b) PPG", 3, "generic"),
    ],
)
def test_streams_are_recognised(stream, count, profile):
    assert recognise(stream, count) == profile


def test_a_renamed_stream_is_recognised_by_its_source_id():
    assert recognise("room 2", 22, "Neuroscan_sdetsff") == "neuroscan"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_own_profile(tmp_path, encoding):
    (tmp_path / "cap.toml").write_text(OWN, encoding=encoding, newline="\r\n")
    channels = resolve([Declared("")] * 3, Hints(device=str(tmp_path / "cap.toml")))
    assert [(c.name, c.reference, c.scale) for c in channels] == [
        ("O1", "Cz", 0.5),
        ("O2", "Cz", 0.5),
        ("", None, None),
    ]


def test_a_profiles_order_never_overrules_labels_or_fits_by_force(caplog):
    assert [c.name for c in resolve([Declared("O2"), Declared("O1")], Hints(device="bipolar"))] == ["O2", "O1"]
    assert [c.name for c in resolve([Declared("")] * 3, Hints(device="bipolar"))] == [""] * 3
    assert "names not used" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("chanels = []", "no key 'chanels'. Did you mean 'channels'"),
        ("[emulate]\nrat = 5", "Did you mean 'rate'"),
        ("unit = 'furlongs'", "'unit' cannot be"),
        ("rate = -5", "rate"),
        ("channels = 'Fp1'", "channels"),
        ("reference = 'nose tip'", "'reference' cannot be"),
        ("unit_at = ['a b']", "'unit_at'"),
        ("unit = ", "not valid TOML"),
    ],
)
def test_a_wrong_profile_is_refused_by_name(tmp_path, text, words):
    (tmp_path / "cap.toml").write_text(text)
    with pytest.raises(BadInput, match=f"cap.toml.*{words}"):
        load_profile(str(tmp_path / "cap.toml"))
