import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from replay.readers import content_digest
from tests.vendors import load, wander, write_brainvision

COUNTS = wander(500, 3) + 2000
CHANNELS = ["Fp1,,0.5,µV", "Cz,,500,nV", "Pz,,0.5"]


@given(
    st.sampled_from(["<i2", ">i2", "<u2", "<i4", "<f4", "text"]),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.integers(1, 500),
)
def test_any_layout(tmp_path_factory, dtype, vectorized, encoding, count):
    path, options = tmp_path_factory.getbasetemp() / "any.vhdr", {"vectorized": vectorized and dtype != "text"}
    write_brainvision(path, COUNTS[:count], CHANNELS, dtype, encoding=encoding, **options)
    np.testing.assert_allclose(load(path).data, COUNTS[:count] / 2)


def test_it_agrees_with_mne(tmp_path):
    markers = ["Stimulus,S  1,51,1,0", r"Comment,eyes\1 closed,101,250,0", "New Segment,,401,1,0"]
    path = write_brainvision(tmp_path / "a.vhdr", COUNTS, CHANNELS, markers=markers)
    ours, raw = load(path), mne.io.read_raw_brainvision(path, verbose="error")
    np.testing.assert_allclose(ours.data.T, raw.get_data() * 1e6)
    assert ours.marks == [(0.2, "Stimulus/S  1", 0), (0.4, "Comment/eyes, closed", 1)]
    assert ours.gaps == load(raw).gaps == [(1.6, 1.6)]


def test_a_cyrillic_code_page_keeps_the_micro_sign(tmp_path):
    channels = ["Fp1,,0.5,µV", "дыхание пациента,,1,µV", "Pz,,0.5,µV"]
    assert load(write_brainvision(tmp_path / "a.vhdr", COUNTS, channels, encoding="cp1251")).channels[0].scale == 1


def test_channels_with_references_of_their_own_are_bipolar(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", COUNTS[:, :2], ["Fp1,T3,1", "Fp2,T4,1"])
    assert load(path).names == ["Fp1-T7", "Fp2-T8"]


def test_renamed_files_are_found_from_any_of_the_three(tmp_path):
    write_brainvision(tmp_path / "old.vhdr", COUNTS, CHANNELS, markers=["Comment,here,51,1,0"])
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / f"new{file.suffix}")
    for ending in (".vhdr", ".eeg", ".vmrk"):
        assert load(tmp_path / f"new{ending}").marks == [(0.2, "Comment/here", 0)]


def test_the_digest_covers_every_part(tmp_path):
    digests = {content_digest(path := write_brainvision(tmp_path / "a.vhdr", COUNTS, CHANNELS))}
    digests.add(content_digest(write_brainvision(path, COUNTS + 1, CHANNELS)))
    digests.add(content_digest(write_brainvision(path, COUNTS, CHANNELS, markers=["Comment,x,5,1,0"])))
    assert len(digests) == 3
    assert content_digest(write_brainvision(path, COUNTS, CHANNELS)) in digests


def test_missing_parts_are_named(tmp_path, caplog):
    path = write_brainvision(tmp_path / "a.vhdr", COUNTS, CHANNELS)
    path.with_suffix(".vmrk").unlink()
    assert len(load(path).data) == 500 and "a.vmrk" in caplog.text
    path.with_suffix(".eeg").unlink()
    with pytest.raises(BadInput, match=r"a\.eeg"):
        load(path)


@pytest.mark.parametrize(
    ("channels", "comment", "reference"),
    [
        (["Fp1,FCz,1", "O1,FCz,1", "ECG,,1"], "", "FCz"),
        (["Fp1,A1+A2,1", "O1,A1+A2,1", "O2,A1+A2,1"], "", "ears"),
        (["Fp1,,1", "O1,,1", "O2,,1"], "[Comment]\nReference Channel Name = Cz\n", "Cz"),
        (["Fp1,nose,1", "O1,nose,1", "O2,nose,1"], "", None),
    ],
)
def test_a_common_reference_is_kept_unless_a_flag_says_otherwise(tmp_path, channels, comment, reference):
    path = write_brainvision(tmp_path / "a.vhdr", COUNTS, channels)
    path.write_text(path.read_text() + comment)
    assert [(channel.name, channel.reference) for channel in load(path).channels[:2]] == [
        ("Fp1", reference),
        ("O1", reference),
    ]
    assert load(path, reference="Pz").channels[0].reference == "Pz"


def test_text_with_a_row_for_each_channel_and_decimal_commas(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", COUNTS, ["Fp1,,0,5,µV"] * 3, "text", vectorized=True)
    path.write_text(path.read_text("utf-8").replace("SkipLines", "SkipColumns"), "utf-8")
    path.with_suffix(".eeg").write_text("".join("Fp1 " + ",0 ".join(map(str, row)) + "\n" for row in COUNTS.T))
    np.testing.assert_array_equal(load(path).data, COUNTS / 2)
