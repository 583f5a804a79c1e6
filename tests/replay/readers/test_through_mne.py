import gc
import shutil
import sys
import tempfile

import mne
import numpy as np
import pytest

from nodes.errors import BadInput
from replay.cohorts import read_cohort
from replay.readers import content_digest, contents
from replay.selection import Selection
from tests.replay.readers import archives
from tests.vendors import load, wander, write_brainvision

COUNTS = wander(1200, 2)
NET = wander(750, 32)
LABELS = ["C3", "C4"]
SAMPLES = {
    "ant/test_CA_208_start_stop.cnt": ("ant", [(3.828, 3.828), (7.656, 7.656)], "CPz"),
    "egi/test_egi.raw": ("egi", [], None),
    "egi/test_egi_pns.mff": ("egi", [], "Cz"),
    "gdf/test_1ch.gdf": ("gdf", [], None),
    "nihon/MB0400FU.EEG": ("nihon", [], None),
    "nihon/MB0400FU.EDF": ("edf", [], None),
    "persyst/sub-pt1_ses-02_task-monitor_acq-ecog_run-01_clip2.lay": ("persyst", [], None),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_real_files_agree_with_mne(data, name):
    (reader, gaps, reference), path = SAMPLES[name], data / "more-formats" / name
    ours, raw = load(path), getattr(mne.io, f"read_raw_{reader}")(path, verbose="error")
    theirs = raw.get_data().T * [1e6 if channel.scale else 1 for channel in ours.channels]
    np.testing.assert_allclose(ours.data, theirs, rtol=1e-12, atol=1e-9)
    assert (ours.rate, ours.gaps, ours.channels[0].reference) == (raw.info["sfreq"], gaps, reference)
    assert all(channel.scale for channel in ours.channels if channel.kind == "eeg")


def test_the_real_nihon_kohden_file_agrees_with_its_edf_twin(data):
    native, twin = (load(data / "more-formats" / "nihon" / f"MB0400FU.{ending}") for ending in ("EEG", "EDF"))
    np.testing.assert_allclose(native.data, twin.data, rtol=1e-7, atol=0.011)
    assert (native.kinds, native.names[:19]) == (twin.kinds, twin.names[:19])
    assert native.marks[1:] == twin.marks[1:] == [(1.14, "A1+A2 OFF", 0)]


def test_ant_without_its_segments_and_with_damaged_ones(data, tmp_path, caplog):
    for file in (data / "more-formats" / "ant").glob("*.*t"):
        shutil.copyfile(file, tmp_path / f"A{file.suffix.upper()}")
    assert load(tmp_path / "A.CNT").gaps == [(3.824, 3.824)] and "A.seg is missing" in caplog.text
    (tmp_path / "A.seg").write_text("NumberSegme")  # this crashes the maker's library
    with pytest.raises(BadInput, match="ANT Neuro file that is damaged"):
        load(tmp_path / "A.CNT")


def test_nihon_kohden_pauses_end_no_condition(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "BLOCK_VALUES", 70)
    log = [(0, b"REC START"), (1, "閉眼".encode("cp932")), (2, b"REC START"), (3, b"A1+A2 OFF"), (5, b"open")]
    path = archives.write_nihon_kohden(tmp_path / "A.EEG", np.split(COUNTS, [420, 800]), [16, 17], log)
    ours = load(path)
    np.testing.assert_allclose(ours.data, COUNTS * 0.09765625, atol=1e-3)
    assert (ours.names, ours.kinds, ours.gaps) == (["Fz", "Cz"], ["eeg"] * 2, [(2.1, 2.1), (4, 4)])
    np.testing.assert_array_equal(load(path, Selection(annotation="閉眼")).data, ours.data[200:1000])


@pytest.mark.parametrize("names", ["[ELECTRODE]\n0000=Fp2\n0001=Fp1\n", "\ufeff[ELECTRODE]\n\n0000=Fp2 ; ok\n0001=Fp1"])
def test_nihon_kohden_names_are_found_however_they_were_saved(tmp_path, monkeypatch, names):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    path = archives.write_nihon_kohden(tmp_path / "a.eeg", [COUNTS], [0, 1], [(1, b"here")], names)
    path.with_suffix(".pnt").write_bytes(b"EEG-1100C V01.00".ljust(99, b"X"))  # made anonymous, date and all
    ours = load(path.with_suffix(".21e"))
    assert (ours.names, ours.marks) == (["Fp2", "Fp1"], [(1, "here", 0)])
    gc.collect()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_persyst_with_pauses_and_a_layout_that_mne_refuses(tmp_path, encoding):
    more = "[SampleTimes]\n0=86397\n200=86398.001\n400=9\n[Comments]\n1,0,0,7,глаза, закрыты\n1.5,1,0,7,a\n3,0,0,7,b\n"
    layout = [("C4-Ref", 2), ("C3-Ref", 1)]
    path = archives.write_persyst(tmp_path / "a.LAY", COUNTS, layout, more, r"D:\eeg\old.dat", encoding)
    ours = load(path, unit="uV")
    np.testing.assert_allclose(ours.data, COUNTS / 2)
    assert (ours.names, ours.gaps) == (LABELS, [(2, 11.999)])
    assert ours.marks == [(1, "глаза, закрыты", 0), (1.5, "a", 10.999), (12.999, "b", 0)]


@pytest.mark.parametrize(("bits", "span", "scale"), [(0, 0, 1), (12, 1024, 0.25)])
def test_egi_simple_binary_is_in_microvolts(tmp_path, bits, span, scale):
    np.testing.assert_allclose(
        load(archives.write_egi_raw(tmp_path / "a.raw", COUNTS, bits, span)).data, COUNTS * scale
    )
    with pytest.raises(BadInput, match=r"EGI simple binary file \(Only continuous"):
        load(archives.write_egi_raw(tmp_path / "a.raw", COUNTS, version=3))


@pytest.fixture(scope="module")
def mff(tmp_path_factory):
    blocks = zip((None, 2_000_000, 0), np.split(NET, 3), strict=True)
    return archives.write_mff(tmp_path_factory.mktemp("egi") / "p1.mff", blocks)


def test_an_mff_folder_keeps_its_epochs_apart_and_nothing_is_printed(mff, capsys):
    ours = load(mff / "signal1.bin")
    assert not capsys.readouterr().out
    np.testing.assert_allclose(ours.data[:, :32], NET)
    assert (ours.gaps, ours.kinds[31:], ours.channels[0].reference) == ([(1, 3), (4, 4)], ["eeg", "misc"], "Cz")


def test_an_mff_that_is_cut_short_gives_what_it_holds(mff, tmp_path, caplog):
    copy = shutil.copytree(mff, tmp_path / "a.MFF")
    assert content_digest(copy) == content_digest(mff)
    (copy / "signal1.bin").write_bytes((mff / "signal1.bin").read_bytes()[:-999])
    assert content_digest(copy) != content_digest(mff)
    np.testing.assert_allclose(load(copy).data[:, :32], NET[:500])
    assert "cut short" in caplog.text


def test_cohorts_take_folder_recordings_and_pass_over_companions(mff, tmp_path, caplog):
    for folder in ("ill/p1.mff", "ill/p2/day1.mff", "bids/sub-1/eeg/sub-1_task-rest_eeg.mff"):
        shutil.copytree(mff, tmp_path / "study" / folder)
    bids, well = (tmp_path / "study" / "bids").rename(tmp_path / "bids"), tmp_path / "study" / "well"
    well.mkdir()
    archives.write_nihon_kohden(well / "p3.EEG", [COUNTS], [0, 1], names="[ELECTRODE]")
    archives.write_persyst(well / "p4.lay", np.tile(COUNTS, (20, 1)), [], data_name="other.dat")
    archives.write_nicolet(well / "p5.data", COUNTS, LABELS)
    (well / "p6.cnt").write_bytes(b"RIFF")
    for name in ("p3.PNT", "p3.lay", "p6.evt", "p6.seg"):
        (well / name).touch()
    entries = read_cohort(tmp_path / "study")
    assert [entry.source.name for entry in entries] == ["p1.mff", "day1.mff", "p3.EEG", "p4.lay", "p5.data", "p6.cnt"]
    assert [entry.subject for entry in entries] == [f"p{k}" for k in range(1, 7)] and not caplog.text
    (tmp_path / "cohort.csv").write_text("path,subject,label\nstudy\\ill\\p1.mff\\,p1,ill\n")
    assert read_cohort(tmp_path / "cohort.csv") == entries[:1]
    with pytest.raises(BadInput, match="is one recording"):
        read_cohort(mff)
    (bids / "participants.tsv").write_text("participant_id\tgroup\nsub-1\till\n")
    assert len(load(read_cohort(bids)[0].source).data) == len(NET)


def test_gdf_breaks_units_and_a_faster_ecg(tmp_path):
    signals = {"C3": COUNTS[:, 0], "ECG": COUNTS[:, 1]}
    ours = load(archives.write_gdf(tmp_path / "a.gdf", signals, 6, events=[(200, 768), (600, 0x7FFE)]))
    np.testing.assert_allclose(ours.data, COUNTS, atol=1e-9)
    assert (ours.gaps, [mark[:2] for mark in ours.marks]) == ([(3, 3)], [(1, "768")])
    unitless = load(archives.write_gdf(tmp_path / "a.gdf", signals, 6, unit=0))
    assert unitless.channels[0].scale is None and np.allclose(unitless.data, COUNTS)
    slow = load(archives.write_gdf(tmp_path / "a.gdf", signals | {"ECG": COUNTS.ravel()}, 6))
    assert slow.rate == 200 and np.allclose(slow.data[:, 0], COUNTS[:, 0], atol=1e-6)


def test_bci2000_takes_its_gains_and_names_from_the_header(tmp_path):
    lists = "floatlist SourceChGain= 2 0.5 0.002mV", "floatlist SourceChOffset= 2 0 10", "list ChannelNames= 2 C3 C4"
    ours = load(archives.write_bci2000(tmp_path / "a.dat", COUNTS, *(f"Source {line} % % // a" for line in lists)))
    np.testing.assert_allclose(ours.data[:, :2], (COUNTS - [0, 10]) * [0.5, 2], atol=1e-9)
    assert (ours.rate, ours.names[:2], ours.kinds[2]) == (256, LABELS, "trigger")
    assert load(archives.write_bci2000(tmp_path / "a.dat", COUNTS)).channels[0].scale is None


def test_nicolet_nedf_eximia_and_ahdr(tmp_path):
    np.tile(COUNTS, 32).astype("<i2").tofile(tmp_path / "a.nxe")
    write_brainvision(tmp_path / "b.vhdr", np.c_[COUNTS, COUNTS[:, 0]], ["C3,,1", "C4,,1"]).rename(tmp_path / "b.ahdr")
    for path, columns, rate, scale in (
        (archives.write_nicolet(tmp_path / "a.data", COUNTS, LABELS), [0, 1], 256, 0.5),
        (archives.write_nedf(tmp_path / "a.nedf", COUNTS, LABELS), [0, 1], 500, 0.4e6 / 8388607),
        (tmp_path / "a.nxe", [30, 33], 1450, 5000 / 65535),
        (tmp_path / "b.eeg", [0, 1], 250, 1),
    ):
        ours = load(path)
        np.testing.assert_allclose(ours.data[:, columns], COUNTS * scale, rtol=1e-6)
        assert ours.rate == rate


@pytest.mark.parametrize(("write", "name"), [(archives.write_nsx, "a.ns2"), (archives.write_mef, "a.mefd")])
def test_no_filler_is_left_at_the_edges_of_a_pause(tmp_path, write, name):
    ours = load(write(tmp_path / name, [(0, COUNTS[:512]), (2000, COUNTS[512:1024])], LABELS))
    np.testing.assert_allclose(ours.data, COUNTS[:1024], atol=1e-3)
    assert (ours.gaps, ours.names, ours.kinds) == ([(0.512, 2)], LABELS, ["eeg"] * 2)


def test_a_neuralynx_folder_is_read_unless_it_has_pauses(tmp_path):
    ours = load(
        archives.write_neuralynx(tmp_path / "a", [(0, COUNTS[:512]), (512, COUNTS[512:1024])], LABELS) / "C4.ncs"
    )
    np.testing.assert_allclose(ours.data, COUNTS[:1024], atol=1e-3)
    with pytest.raises(BadInput, match="it has pauses"):
        load(archives.write_neuralynx(tmp_path / "b", [(0, COUNTS[:512]), (2000, COUNTS[512:1024])], LABELS))


def test_files_cut_short_give_true_samples_and_a_warning(tmp_path, caplog):
    for path in (
        archives.write_nihon_kohden(tmp_path / "A.EEG", [COUNTS], [0, 1]),
        archives.write_gdf(tmp_path / "a.gdf", {"C3": COUNTS[:, 0]}, 6),
        archives.write_nicolet(tmp_path / "a.data", COUNTS, LABELS),
    ):
        whole = load(path).data
        path.write_bytes(path.read_bytes()[:-999])
        caplog.clear()
        held = load(path).data
        np.testing.assert_array_equal(held, whole[: len(held)])
        assert 0 < len(held) < len(whole) and "cut short" in caplog.text


def test_a_missing_extra_is_named(mff, monkeypatch):
    monkeypatch.setitem(sys.modules, "mffpy", None)
    with pytest.raises(BadInput, match=r"EGI MFF files need .*eeg-streamer\[formats\]"):
        load(mff)
