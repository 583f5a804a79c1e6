import json

import pytest

from replay.readers import content_digest
from tests.vendors import load, wander, write_edf

DATA = wander(1000, 3)
LABELS = ["EEG T3-Ref", "EEG O1-Ref", "Status"]


@pytest.fixture
def recording(tmp_path):
    def write(labels=LABELS, unit="uV", notes=b"", **sidecars):
        (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True, exist_ok=True)
        for name, text in sidecars.items():
            ending = "json" if name == "eeg" else "tsv"
            (folder / f"sub-1_task-rest_{name}.{ending}").write_text(
                text if isinstance(text, str) else json.dumps(text)
            )
        signals = zip(labels, DATA.T, strict=False)
        return write_edf(folder / "sub-1_task-rest_eeg.edf", signals, 10, onsets=range(10), notes=notes, unit=unit)

    return write


def test_inherited_sidecars_add_kinds_and_events(tmp_path, recording):
    path = recording(["Fp1", "Fp2"], unit="")
    before = content_digest(path)
    (tmp_path / "task-rest_channels.tsv").write_text("name\ttype\tunits\nFp2\tVEOG\tuV\nFp1\tEEG\tmV\n")
    (tmp_path / "task-other_events.tsv").write_text("onset\tduration\ttrial_type\n1\t1\twrong\n")
    (path.parent / "sub-1_task-rest_events.tsv").write_text("onset\tduration\ttrial_type\n2.5\tn/a\teyes closed\n")
    ours = load(path)
    assert (ours.kinds, ours.channels[0].scale, ours.marks) == (["eeg", "eog"], 1000, [(2.5, "eyes closed", 0)])
    assert content_digest(path) != before


def test_sidecars_that_agree_in_other_words_raise_no_warning(recording, caplog):
    channels = "name\ttype\tunits\tsampling_frequency\nT7\tEEG\tuV\t100.0\nO1\tEEG\tmicrovolts\t100\n"
    events = "onset\tduration\ttrial_type\n2.001\t3\tClosed\n"
    described = {"SamplingFrequency": 100, "RecordingDuration": 9.99, "EEGReference": "FCz"}
    ours = load(recording(notes=b"+2\x14closed\x14\0", channels=channels, events=events, eeg=described))
    assert (ours.marks, ours.channels[0].reference, caplog.text) == ([(2.001, "Closed", 3)], "FCz", "")


@pytest.mark.parametrize(
    ("sidecars", "words"),
    [
        ({"channels": "name\nO1\nT7\n"}, "in its order it has O1 for EEG T3-Ref"),
        ({"channels": "name\nT7\nO2\n"}, "it lacks EEG O1-Ref and adds O2"),
        ({"channels": "name\ttype\tunits\nT7\tEEG\tmV\nO1\tEEG\tmV\n"}, "is in mV there, but uV is used"),
        ({"channels": "name\ttype\tsampling_frequency\nT7\tEEG\t250\nO1\tEEG\t250\n"}, "rate is 250 Hz there"),
        ({"eeg": {"SamplingFrequency": "250"}}, "eeg.json disagrees with it: the rate is 250 Hz"),
        ({"eeg": {"RecordingDuration": 600}}, "lasts 600 s there, but holds 10 s"),
        ({"eeg": {"RecordingType": "discontinuous"}}, "shows no breaks"),
        ({"events": "onset\ttrial_type\n#DIV/0!\tclosed\n"}, "no onset, which are left out: row 2"),
        ({"eeg": "{'a': 1,}", "events": ""}, "not valid JSON"),
        ({"events": "onset\ttrial_type\n2500\tclosed\n"}, "Are its onsets in seconds?"),
    ],
)
def test_each_disagreement_is_reported_and_the_recording_stands(recording, caplog, sidecars, words):
    ours = load(recording(**sidecars))
    assert (ours.names[:2], ours.rate, ours.channels[0].scale) == (["T7", "O1"], 100, 1) and words in caplog.text


def test_corrected_events_replace_the_recordings_own_but_not_its_breaks(recording, caplog):
    events = "onset\tduration\ttrial_type\tvalue\n4\t0\tclosed\tn/a\n8\t99\tSTATUS\tboundary\n"
    ours = load(recording(notes=b"+2\x14closed\x14\0+6\x14boundary\x14\0", events=events))
    assert (ours.marks, ours.gaps) == ([(4, "closed", 0)], [(6, 6), (8, 8)]) and "when 'closed' occur" in caplog.text


def test_sidecars_name_numbered_channels_and_part_epochs(recording):
    channels = "name\ttype\treference\nC3\tEEG\tCz\nC4\tEEG\tCz\n"
    ours = load(recording(["Ch 1", "Ch 2"], channels=channels, eeg={"RecordingType": "epoched", "EpochLength": 5}))
    assert (ours.names, ours.channels[1].reference, ours.gaps) == (["C3", "C4"], "Cz", [(5, 5)])
