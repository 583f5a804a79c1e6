import pytest

from replay.cohorts import read_cohort
from replay.simulator import write_cohort


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The table of a simulated cohort that trains in a moment: 14 subjects, 16 s at 128 Hz."""
    return write_cohort(tmp_path_factory.mktemp("small"), subjects=14, seconds=16, rate=128)


@pytest.fixture
def rows(small):
    """That cohort as (file, subject, label), free to change."""
    return [(entry.source, entry.subject, entry.label) for entry in read_cohort(small)]


@pytest.fixture
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMER_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"
