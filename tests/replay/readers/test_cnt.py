import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from replay.simulator import CHANNELS
from tests.vendors import load, wander, write_cnt


@given(
    channels=st.integers(1, 19),
    width=st.sampled_from([2, 4]),
    size=st.sampled_from([5, 40, 300, 3000]),
    offset=st.sampled_from([0, -9000]),
    run=st.sampled_from([1, 50]),
    seed=st.integers(0, 99),
)
def test_the_width_is_found_from_the_samples_alone(tmp_path_factory, channels, width, size, offset, run, seed):
    counts = (wander(400, channels, size, seed) + offset) * (1 if width == 2 or seed % 2 else 300)
    path = write_cnt(tmp_path_factory.getbasetemp() / "any.cnt", counts, CHANNELS[:channels], width, run=run)
    np.testing.assert_allclose(load(path).data, counts / 2, rtol=1e-6)


@pytest.mark.parametrize(("width", "run"), [(2, 1), (4, 1), (2, 20)])
def test_it_agrees_with_mne_when_mne_is_told_the_width(tmp_path, width, run):
    path = write_cnt(tmp_path / "a.cnt", wander(400, 8), CHANNELS[:8], width, claimed=400, run=run)
    raw = mne.io.read_raw_cnt(path, data_format=f"int{8 * width}", verbose="error")
    np.testing.assert_allclose(load(path).data.T, raw.get_data() * 1e6, rtol=1e-6)


def test_the_footer_settles_it_when_a_dead_channel_would_mislead(tmp_path):
    counts = wander(400, 2) * [1, 0]
    np.testing.assert_allclose(
        load(write_cnt(tmp_path / "a.cnt", counts, ["F7", "F8"], 2, flag=True)).data, counts / 2, 1e-6
    )


def test_a_width_that_cannot_be_told_is_not_guessed(tmp_path):
    with pytest.raises(BadInput, match="16-bit or 32-bit"):
        load(write_cnt(tmp_path / "flat.cnt", np.zeros((400, 2), int), ["F7", "F8"], 4))


def test_events_pauses_and_rejected_blocks(tmp_path):
    events = [(7, 0, 50), (0, 0xC0, 100), (0, 0xD0, 150), (0, 0xE0, 250), (0, 2, 300), (9, 0, 9000), (0, 0xE0, 400)]
    ours = load(write_cnt(tmp_path / "e.cnt", wander(400, 3), CHANNELS[:3], 4, events=events))
    assert ours.marks == [(0.2, "7", 0), (0.4, "BAD_block", 0.2), (1.2, "keypad 2", 0)]
    assert ours.gaps == [(1, 1)]


def test_ant_neuro_files_are_named(tmp_path):
    (tmp_path / "ant.cnt").write_bytes(b"RIFF" + bytes(2000))
    with pytest.raises(BadInput, match="ANT Neuro"):
        load(tmp_path / "ant.cnt")


def test_a_blank_version_is_harmless(tmp_path):
    path = write_cnt(tmp_path / "a.cnt", counts := wander(100, 2), ["C3", "C4"], 2, claimed=100)
    path.write_bytes(bytes(12) + path.read_bytes()[12:])
    np.testing.assert_allclose(load(path).data, counts / 2, rtol=1e-6)
