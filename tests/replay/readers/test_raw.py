import mne
import numpy as np

from replay.readers import content_digest
from tests.vendors import load, wander, write_edf

DATA = wander(1000, 4)


def make_raw():
    info = mne.create_info(["T3", "ECG", "STI 014", "Cz"], 100, ["eeg", "eeg", "stim", "eog"])
    raw = mne.io.RawArray(DATA.T * [[1e-6], [1e-6], [1], [1e-6]], info, first_samp=500, verbose="error")
    return raw.set_annotations(mne.Annotations([1, 4], [2, 1.5], ["eyes closed", "BAD_ACQ_SKIP"]))


def test_a_raw_and_its_fif_give_microvolts_kinds_marks_and_gaps(tmp_path):
    make_raw().save(tmp_path / "a_raw.fif.gz", fmt="double", verbose="error")
    for source in (make_raw(), tmp_path / "a_raw.fif.gz"):
        ours = load(source)
        np.testing.assert_allclose(ours.data, np.delete(DATA, slice(400, 550), axis=0))
        assert ours.kinds == ["eeg", "ecg", "trigger", "eog"]
        assert (ours.marks, ours.gaps) == ([(1, "eyes closed", 2)], [(4, 5.5)])


def test_joined_raws_are_kept_apart():
    parts = [make_raw().crop(0, 2.99), make_raw().crop(6, 7.99)]
    assert load(mne.concatenate_raws(parts, verbose="error")).gaps == [(3, 3)]


def test_the_digest_follows_the_samples():
    changed = make_raw()
    changed[0, 5] = 1.0
    assert content_digest(make_raw()) == content_digest(make_raw()) != content_digest(changed)


def test_bids_sidecars_add_kinds_and_events(tmp_path):
    (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    path = write_edf(folder / "sub-1_task-rest_eeg.edf", {"Fp1": DATA[:, 0], "Fp2": DATA[:, 1]}, 10, unit="")
    before = content_digest(path)
    (tmp_path / "task-rest_channels.tsv").write_text("name\ttype\tunits\nFp2\tVEOG\tuV\nFp1\tEEG\tmV\n")
    (tmp_path / "task-other_events.tsv").write_text("onset\tduration\ttrial_type\n1\t1\twrong\n")
    (folder / "sub-1_task-rest_events.tsv").write_text("onset\tduration\ttrial_type\n2.5\tn/a\teyes closed\n")
    ours = load(path)
    assert (ours.kinds, ours.channels[0].scale, ours.marks) == (["eeg", "eog"], 1000, [(2.5, "eyes closed", 0)])
    assert content_digest(path) != before
