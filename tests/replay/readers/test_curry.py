import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.errors import BadInput
from tests.vendors import load, wander, write_curry

DATA = wander(500, 3) / 4
LABELS = ["FP1", "CZ", "VEOG"]


@given(
    st.permutations([1, 2, 3, 0]),
    st.sampled_from([1, 2, 5]),
    st.sampled_from([{}, {"order": "CHAN"}, {"text": True}]),
    st.sampled_from([".cdt", ".dat"]),
)
def test_any_layout(tmp_path_factory, columns, trials, layout, ending):
    labels = ["FP1", "CZ", "Ref", "VEOG"]
    path = tmp_path_factory.getbasetemp() / f"any layout{ending}"
    ours = load(write_curry(path, DATA, labels, trials=trials, columns=columns, **layout))
    np.testing.assert_array_equal(ours.data, DATA)
    assert ours.labels == [labels[columns.index(column)] for column in (1, 2, 3)]
    assert ours.gaps == [(2 * k / trials,) * 2 for k in range(1, trials)]  # no window may span two epochs


def test_events_and_kinds(tmp_path):
    write_curry(tmp_path / "a.cdt", DATA, LABELS, events=[(50, 50, 2, ""), (100, 350, 7, "eyes closed")])
    ours = load(tmp_path / "a.cdt.dpo")
    assert ours.marks == [(0.2, "2", 0), (0.4, "eyes closed", 1)]
    assert (ours.rate, ours.kinds) == (250, ["eeg", "eeg", "eog"])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("DataGuid = {2912E8D8-F5C8-4E25-A8E7-A1385967DA09}", "compressed"),
        ("FrequencyDomain = 1", "spectra"),
        ("NumChannels = 4", "labels do not match"),
        ("NumSamples = 99999999999", "the limit is 31"),
    ],
)
def test_refusals(tmp_path, extra, message):
    with pytest.raises(BadInput, match=message):
        load(write_curry(tmp_path / "a.cdt", DATA, LABELS, extra=extra))


def test_a_missing_parameter_file_is_named(tmp_path):
    (tmp_path / "a.cdt").write_bytes(bytes(120))
    with pytest.raises(BadInput, match=r"a\.cdt\.dpa"):
        load(tmp_path / "a.cdt")


def test_the_electrode_that_is_not_stored_is_the_reference(tmp_path):
    labels, columns = ["FP1", "CZ", "O1", "VEOG"], [1, 0, 2, 3]
    path = write_curry(tmp_path / "a.cdt", DATA, labels, columns=columns, extra="NumRefChannels = 1")
    assert [channel.reference for channel in load(path).channels] == ["Cz", "Cz", None]
