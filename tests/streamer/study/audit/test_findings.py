import json
from dataclasses import replace

import pytest

from nodes.errors import BadInput
from nodes.hints import Hints
from replay.cohorts import Entry, read_cohort
from replay.selection import Selection
from replay.simulator import simulate
from streamer.study import cache
from streamer.study.audit import audit
from streamer.study.jobs import serial
from tests.commands import streamer


@pytest.fixture(scope="module")
def flawed(tmp_path_factory):
    """Eight people. `copy` is a rescaled crop of `s0`, `s1` has a dead Cz, and `s2` is in millivolts."""
    folder, rows = tmp_path_factory.mktemp("flawed"), ["path,subject,label"]
    people = {f"s{k}": simulate(k, seconds=24) for k in range(8)}
    people["s1"].data[:, 9] = 0
    people["s2"].data[:] /= 200
    people = {"copy[red]\x1b": replace(people["s0"], data=2 * people["s0"].data[777:4777])} | people
    for k, (name, person) in enumerate(people.items()):
        person.write_edf(folder / f"{k}.edf")
        rows.append(f"{k}.edf,{name},{'ill' if k > 6 else 'well'}")
    (folder / "cohort.csv").write_text("\n".join(rows))
    return folder / "cohort.csv"


def test_each_flaw_is_found_and_named(flawed):
    entries = read_cohort(flawed)
    found = audit(entries, Hints(), serial)
    assert found.same == [[1, 0]]
    assert found.duplicates == [[entries[0].subject, "s0"]]
    assert found.classes == {"ill": 2, "well": 6}
    text = "\n".join(found.warnings)
    for words in ("and s0 share a recording", "right for 75%", "s1 (Cz)", "looks wrong in s2"):
        assert words in text


def test_the_command_prints_json_or_text(flawed):
    summary = json.loads(streamer("audit", flawed, "--json").stdout)
    assert summary["duplicates"][0][1] == "s0"
    assert {"subject": "s1", "channel": "Cz", "state": "flat"} in summary["bad_channels"]
    assert all(0.5 <= one["auc"] <= 1 and one["feature"] for one in summary["confounds"])
    text = streamer("audit", flawed).stdout
    assert "copy[red]" in text
    assert "\x1b" not in text


def test_a_second_audit_reads_nothing_and_a_damaged_cache_is_rebuilt(flawed, tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMER_CACHE", str(tmp_path))
    entries, counts = read_cohort(flawed)[:3], []

    def counting(function, jobs):
        counts.append(len(jobs))
        return map(function, jobs)

    first = audit(entries, Hints(), counting)
    assert audit(entries, Hints(), counting) == first
    next(cache.folder().iterdir()).write_bytes(b"damaged")
    assert audit(entries, Hints(), counting) == first
    assert counts == [3, 0, 1]


def test_workers_that_cannot_see_the_files_change_nothing(flawed, tmp_path, monkeypatch):
    entries = read_cohort(flawed)[:3]
    expected = audit(entries, Hints(), serial)
    monkeypatch.setenv("STREAMER_CACHE", str(tmp_path))

    def elsewhere(function, jobs):
        return (function((replace(entry, source=tmp_path / "absent.edf"), digest)) for entry, digest in jobs)

    assert audit(entries, Hints(), elsewhere) == expected


def test_parts_of_one_file(flawed):
    file = flawed.parent / "4.edf"

    def parts(names, *spans):
        entries = [Entry(file, name, "well", Selection(*span)) for name, span in zip(names, spans, strict=True)]
        return audit(entries, Hints(), serial)

    apart, overlapping, twice = parts("ab", (0, 12), (12, 24)), parts("ab", (0, 20), (3, 24)), parts("aa", (), ())
    assert (apart.duplicates, overlapping.duplicates, twice.duplicates) == ([], [["a", "b"]], [])
    assert "parts of one file" in apart.warnings[0]
    assert twice.same == [[0, 1]]


def test_one_recording_under_two_labels_is_called_that(flawed):
    entries = [Entry(flawed.parent / "4.edf", *row) for row in (("a", "ill"), ("b", "well"))]
    assert "labelled ill and well" in audit(entries, Hints(), serial).warnings[0]


def test_every_unreadable_recording_is_named_at_once(flawed, tmp_path):
    (tmp_path / "torn.edf").write_bytes(b"0" * 40)
    broken = [Entry(tmp_path / name, name, "ill") for name in ("torn.edf", "gone.edf")]
    with pytest.raises(BadInput, match="2 of 4 recordings") as error:
        audit([*read_cohort(flawed)[:2], *broken], Hints(), serial)
    assert all(entry.subject in str(error.value) for entry in broken)


def test_the_real_cohorts(data):
    depression = read_cohort(data / "depression" / "cohort.csv")
    found = audit(depression, Hints(), serial)
    pairs = [["H-S27", "H-S30"], ["MDD-S33", "MDD-S34"]]
    assert found.duplicates == pairs
    assert {one.feature for one in found.confounds if one.warning} == {"channel set", "high-frequency roll-off"}
    everyone = [*depression, *read_cohort(data / "dementia", "Group"), *read_cohort(data / "schizophrenia")]
    assert audit(everyone, Hints(), serial).duplicates == pairs
