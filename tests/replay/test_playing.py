import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

from nodes.channels.profiles import load_profile
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl.confine import CONFIG
from nodes.lsl.listing import list_streams
from nodes.messages import Gap, Samples
from nodes.signal.montage import Montage
from replay.emulation import emulate
from replay.playing import play
from replay.recording import from_array
from replay.simulator import CHANNELS, simulate
from tests.commands import INTERRUPTIBLE, STREAMER, interrupt, streamer
from tests.streams import PATIENCE, in_thread, listening, outlet, sending, unique

SUBJECT = simulate(0, seconds=12)
X = SUBJECT.data


def playing(recording, name, **options):
    return in_thread(lambda stop: play(recording, name, stop, **options))


def test_every_sample_and_gap_arrives_at_any_speed_and_then_the_player_ends():
    blocks = [Samples(X[:1500] + 4e5), Gap(6, 9.5, ""), Samples(X[1500:2000]), Gap(11.5, 11.5, ""), Samples(X[2000:])]
    recording = replace(SUBJECT.recording, blocks=lambda: blocks)
    with playing(recording, name := unique(), speed=1000) as result, listening(name) as listener:
        assert listener.next().signal == recording.signal
        np.testing.assert_array_equal(listener.samples(1500), X[:1500] + 4e5)
        gap = listener.next()
        assert (gap.start, gap.end) == pytest.approx((6, 9.5))
        np.testing.assert_array_equal(listener.samples(500), X[1500:2000])
        assert isinstance(listener.next(), Gap)
        np.testing.assert_array_equal(listener.samples(1000), X[2000:])
        assert result.get(timeout=PATIENCE) is True


def alpha(x, rate):
    frequencies, density = welch(x, rate, nperseg=round(2 * rate))
    return np.sqrt(density[(frequencies > 4.2) & (frequencies < 29.8)].sum())


@pytest.mark.parametrize(
    ("device", "hints", "lead", "original"),
    [
        ("neuroscan", {"channels": CHANNELS}, "Fp1-T7", None),
        ("curry", {"channels": (*CHANNELS, *"-" * 13), "unit": "uV"}, "O1-Cz", None),
        ("mitsar", {}, "P7-F4", None),
        ("mitsar-raw", {}, "P7-F4", None),
        ("bipolar", {"device": "bipolar"}, "Fp2-T8", None),
        ("openbci", {"channels": ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")}, "C3-O2", None),
        ("muse", {}, "AF7-TP10", "Fp1-T8"),
        ("generic", {}, "O1-O2", None),
    ],
)
def test_each_emulated_device_is_read_back_as_the_recordings_microvolts(device, hints, lead, original):
    name = unique()
    with playing(SUBJECT.recording, name, speed=50, device=device, stay=True), listening(name, **hints) as listener:
        source = listener.next().signal
        received = listener.samples(11.9 * source.rate)  # and jitter makes no gap
    assert source.rate == (load_profile(device).emulate.rate or 250)
    (derived,) = Montage(Montage.Settings((lead,)), source).process(Samples(received))
    plus, minus = (X[:, CHANNELS.index(part)] for part in (original or lead).split("-"))
    assert alpha(derived.data[:, 0], source.rate) == pytest.approx(alpha(plus - minus, 250), rel=0.03)


def test_emulations_keep_the_devices_oddities():
    def sent(device):
        emulated = emulate(SUBJECT.recording, load_profile(device))
        return emulated, next(emulated.recording.messages()).data

    _, counts = sent("neuroscan")
    assert counts.dtype == np.int32
    assert (counts[:, -1] == 65535).all()
    raw, data = sent("mitsar-raw")
    assert (raw.rate, raw.recording.signal.rate, raw.channels[7].label) == (250, pytest.approx(252.6), "T3-A1")
    assert data.shape[1] == 27
    assert not data[:, -1].any()
    assert np.isnan(sent("muse")[1][:, -1]).all()
    with pytest.raises(BadInput, match="The device sends Fp1-T3"):
        emulate(from_array(X[:, :2], 250, ["O1", "O2"]), load_profile("bipolar"))


def test_a_listing_measures_a_player_without_using_up_its_start():
    with playing(simulate(0, seconds=60).recording, name := unique()):
        while not (entries := list_streams(Hints(), [name])):
            pass
        assert (entries[0]["measured_rate"], entries[0]["missing"]) == (250, [])
        with listening(name) as listener:
            listener.next()
            np.testing.assert_allclose(listener.samples(1)[0], simulate(0, seconds=60).data[0], rtol=1e-6)


def test_streams_says_what_is_missing():
    name = unique("\x1b[2J<b>")
    unlabelled, text = outlet(name, labels=("", ""), unit=""), outlet(name, form="string", kind="Markers")
    with sending(unlabelled), sending(outlet(slow := unique(), rate=500), 1.0):
        shown = streamer("streams", name).stdout
        entries = {entry["name"]: entry for entry in json.loads(streamer("streams", slow, "--json").stdout)["streams"]}
    assert "\x1b" not in shown
    assert all(words in shown for words in (name[1:], "--channels", "--unit", "--markers", "250 Hz nominal"))
    assert entries[slow]["measured_rate"] < 260
    assert "--rate" in entries[slow]["missing"][0]
    assert [(channel["name"], channel["state"]) for channel in entries[slow]["channels"]] == [
        ("O1", "flat"),
        ("O2", "flat"),
    ]
    del text


def test_streams_lists_all_that_there_are(tmp_path, monkeypatch):
    # In a session of its own: listening to other tests' streams would start their players.
    (tmp_path / "own.cfg").write_text(f"{CONFIG.read_text()}[lab]\nSessionID = {unique()}\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "own.cfg"))
    assert "No LSL stream is visible" in streamer("streams").stdout
    command = [*STREAMER, "play", str(SUBJECT.write_edf(tmp_path / "a.edf")), "--name", "cap", "--as-device", "muse"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **INTERRUPTIBLE) as player:
        try:
            assert any("Waiting for a consumer" in line for line in player.stderr)
            (entry,) = json.loads(streamer("streams", "--json").stdout)["streams"]
        finally:
            player.kill()
    assert (entry["name"], entry["profile"], entry["missing"]) == ("cap", "muse", [])
    assert entry["measured_rate"] == pytest.approx(256, rel=0.02)


def test_the_command_plays_a_selection_and_exits_cleanly_on_ctrl_c(tmp_path):
    file, name = SUBJECT.write_edf(tmp_path / "a.edf"), unique()
    command = [*STREAMER, "play", str(file), "--name", name, "--start", "2", "--json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **INTERRUPTIBLE
    ) as player:
        try:
            with listening(name) as listener:
                listener.next()
                np.testing.assert_allclose(listener.samples(1)[0], X[500], atol=0.1)
        finally:
            interrupt(player)
        out, errors = player.communicate(timeout=PATIENCE)
    assert (player.returncode, json.loads(out)["finished"]) == (0, False)
    assert "Traceback" not in errors
    assert "Did you mean 'muse'" in streamer("play", file, "--name", name, "--as-device", "mues", status=2).stderr
