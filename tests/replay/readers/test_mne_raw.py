import mne
import numpy as np

from replay.readers import content_digest
from tests.vendors import load, wander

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
