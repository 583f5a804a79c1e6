import shutil

import mne
import nibabel
import numpy as np
import pytest

import streamer
from nodes.errors import BadInput
from nodes.fgmdm.anatomy import find_anatomy
from nodes.fgmdm.inverse import check_electrodes, forward_model, region_inverse
from nodes.messages import Channel, Signal
from nodes.signal.montage import Montage, check
from replay.simulator import CHANNELS, simulate
from tests.anatomy import write_anatomy

CAP = mne.channels.make_standard_montage("biosemi64").ch_names


@pytest.fixture
def folder(tmp_path):
    return write_anatomy(tmp_path / "subjects" / "fsaverage")


def montage(names, **settings):
    source = Signal(tuple(Channel(name, name) for name in names), 250.0)
    return check(Montage.Settings(**{"channels": tuple(names), "full_rank": True, **settings}), source)


def localise(anatomy):
    """For a source in the middle of each region: that region's rank by power, and the strongest's distance in mm."""
    signal = montage(CAP)
    middles = np.array([v[np.linalg.norm(v - v.mean(axis=0), axis=1).argmin()] for v in anatomy.regions.values()])
    with mne.use_log_level("error"):
        gain = forward_model(anatomy, signal.electrodes, middles)[1]["sol"]["data"]
    currents = region_inverse(anatomy, signal) @ np.array(signal.mixing) @ gain
    power = (currents**2).reshape(148, 148, 3).sum(axis=2)  # (region, source), over the source's orientations
    return (power > np.diag(power)).sum(axis=0), 1000 * np.linalg.norm(middles[power.argmax(axis=0)] - middles, axis=1)


def test_a_simulated_source_is_found_in_its_region(folder):
    # 63 dimensions cannot part 148 regions, so a neighbour is sometimes the stronger. Chance is rank 74 and 85 mm.
    ranks, millimetres = localise(find_anatomy(str(folder)))
    assert np.bincount(ranks).argmax() == 0
    assert (ranks < 5).mean() > 0.9
    assert np.percentile(millimetres, 90) < 25


def test_a_simulated_source_is_found_on_the_real_cortex(data):
    anatomy = find_anatomy(str(data / "anatomy"))
    ranks, millimetres = localise(anatomy)
    assert "lh.G_cuneus" in anatomy.regions and len(anatomy.regions) == 148
    assert np.bincount(ranks).argmax() == 0 and np.median(millimetres) < 20


def test_a_three_layer_head_is_used_where_the_folder_has_one(folder):
    on_sphere = region_inverse(find_anatomy(str(folder)), montage(CHANNELS))
    (folder / "bem").mkdir()
    ball = mne.surface._get_ico_surface(2)
    for name, radii in {"inner_skull": (74, 90, 76), "outer_skull": (80, 96, 84), "outer_skin": (86, 104, 92)}.items():
        mne.write_surface(folder / "bem" / f"{name}.surf", ball["rr"] * radii + [0, -18, 8], ball["tris"])
    with mne.use_log_level("error"):
        head = mne.make_bem_solution(mne.make_bem_model(folder.name, ico=None, subjects_dir=folder.parent))
        mne.write_bem_solution(folder / "bem" / "fsaverage-320-320-320-bem-sol.fif", head)
    anatomy = find_anatomy(str(folder))
    assert not np.allclose(region_inverse(anatomy, montage(CHANNELS)), on_sphere, atol=1e-3)
    assert np.median(localise(anatomy)[1]) < 20


def test_the_cap_follows_a_subjects_own_coordinates(folder):
    expected = region_inverse(find_anatomy(str(folder)), montage(CHANNELS))
    for side in ("lh", "rh"):
        vertices, faces = nibabel.freesurfer.read_geometry(folder / "surf" / f"{side}.white")
        nibabel.freesurfer.write_geometry(
            folder / "surf" / f"{side}.white", vertices + np.array([0, 30, 0]), faces, "moved"
        )
    (folder / "mri" / "transforms").mkdir(parents=True)
    (folder / "mri" / "transforms" / "talairach.xfm").write_text(
        "MNI Transform File\n\nTransform_Type = Linear;\nLinear_Transform =\n1 0 0 0\n0 1 0 -30\n0 0 1 0;\n"
    )
    conformed = np.array([[-1.0, 0, 0, 1], [0, 0, 1, -1], [0, -1, 0, 1], [0, 0, 0, 1]])
    nibabel.MGHImage(np.zeros((2, 2, 2), np.uint8), conformed).to_filename(folder / "mri" / "orig.mgz")
    np.testing.assert_allclose(region_inverse(find_anatomy(str(folder)), montage(CHANNELS)), expected, atol=1e-4)


def test_the_regions_do_not_depend_on_the_montages_reference_or_order(folder):
    anatomy, first = find_anatomy(str(folder)), montage(CHANNELS)
    second = montage(CHANNELS[::-1], reference="recorded", full_rank=False)
    one, other = (region_inverse(anatomy, signal) @ np.array(signal.mixing) for signal in (first, second))
    np.testing.assert_allclose(one, other[:, ::-1], atol=1e-6)


def test_fsaverage_is_looked_for_where_mne_keeps_it(folder, monkeypatch):
    monkeypatch.setenv("SUBJECTS_DIR", str(folder.parent))
    assert len(find_anatomy("fsaverage").regions) == 148
    shutil.rmtree(folder)
    with pytest.raises(BadInput, match=r"no folder .*fsaverage.*score\.anatomy=FOLDER.*fetch_fsaverage"):
        find_anatomy("fsaverage")
    assert not folder.exists()


def test_missing_files_are_named(folder):
    (folder / "surf" / "rh.white").unlink()
    (folder / "label" / "lh.aparc.a2009s.annot").unlink()
    with pytest.raises(BadInput, match=r"lacks label/lh\.aparc\.a2009s\.annot, surf/rh\.white\. Give"):
        find_anatomy(str(folder))


@pytest.mark.parametrize("name", ["surf/lh.white", "label/rh.aparc.a2009s.annot"])
@pytest.mark.parametrize("kept", [0, 10, 1000])
def test_damaged_files_are_named(folder, name, kept):
    (folder / name).write_bytes((folder / name).read_bytes()[:kept])
    with pytest.raises(BadInput, match=f"Cannot read .*{name.partition('/')[2]}"):
        find_anatomy(str(folder))


@pytest.mark.parametrize(
    ("names", "settings", "message"),
    [
        ((*CHANNELS, "E1", "E2"), {}, "none for E1, E2.*--channels"),
        (CHANNELS[:3], {}, "8 electrodes or more, and has only Fp1, Fp2, F7"),
        (CHANNELS, {"keep": ("O1", "O2")}, r"Remove 'montage\.keep'"),
    ],
)
def test_unusable_electrodes_are_named(names, settings, message):
    with pytest.raises(BadInput, match=message):
        check_electrodes(montage(names, **settings))


def test_a_model_scores_once_its_anatomy_is_gone(folder, cohort, tmp_path):
    streamer.train(cohort, "fgmdm-source", settings={"score.anatomy": str(folder)}).save(tmp_path / "source.model")
    shutil.rmtree(folder)
    new = simulate(99, "slowed", 20).write_edf(tmp_path / "new.edf")
    scores = streamer.replay(new, streamer.load(tmp_path / "source.model"))[-1]["scores"]
    assert scores["slowed"] > 0.5 > scores["typical"]
