import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import streamer
from replay.simulator import CLASSES, simulate
from streamer.study.sites import matched
from tests import commands


@given(st.lists(st.tuples(st.integers(2, 40), st.integers(2, 40)), min_size=2, max_size=4), st.integers(0, 5))
def test_each_site_ends_with_about_the_same_odds(counts, controls):
    counts = [*counts, (controls, 0)]
    labels = np.concatenate([np.repeat([0, 1], own) for own in counts])
    sites = np.repeat([f"site {k}" for k in range(len(counts))], [sum(own) for own in counts])
    kept = matched(labels, sites.tolist(), 0)
    odds = np.sum(counts[:-1], axis=0) / np.sum(counts[:-1])
    assert len(set(sites[kept])) == len(counts) - 1
    for site in set(sites[kept]):
        own = np.bincount(labels[kept][sites[kept] == site])
        assert ((own - 1) / odds).max() <= 1.25 * (own / odds).min() + 1e-9


def test_one_site_or_alike_sites_lose_nobody():
    labels = np.arange(30) % 3 // 2
    for sites in ([None] * 30, ["a"] * 12 + ["b"] * 18):
        assert len(matched(labels, sites, 0)) == 30


def test_sites_that_are_the_classes_are_refused():
    with pytest.raises(streamer.BadInput, match="could only learn the site"):
        matched(np.arange(10) % 2, ["a", "b"] * 5, 0)


def write(folder, people):
    """(true class, label, site). The site <b> has a duller amplifier."""
    lines = ["path,subject,label,site"]
    for k, (true, label, site) in enumerate(people):
        subject = simulate(k, true, seconds=14, rate=128)
        dull = replace(subject, data=lfilter([0.5], [1, -0.5], subject.data, axis=0))
        (dull if site == "<b>" else subject).write_edf(folder / f"{k}.edf")
        lines.append(f"{k}.edf,s{k},{label},{site}")
    (folder / "cohort.csv").write_text("\n".join(lines))
    return folder / "cohort.csv"


def test_a_site_that_gives_the_label_away_is_warned_of_and_not_learnt(tmp_path, caplog):
    # Nobody is ill, but most of those so labelled come from one site.
    people = [("typical", CLASSES[(k % 4 == 0) ^ (k < 20)], "<b>" if k < 20 else "a") for k in range(40)]
    model = streamer.train(write(tmp_path, people), "spectrum")
    assert "site alone predicts the label" in caplog.text
    assert "left out, so that the site does not give the label away" in caplog.text
    (tmp_path / "blind.csv").write_text((tmp_path / "cohort.csv").read_text().replace("site", "room"))
    blind = streamer.train(tmp_path / "blind.csv", "spectrum")
    kept = {one["subject"] for one in model.history["subjects"]}
    assert len(kept) == 22

    def by_site(used):
        leads = [streamer.replay(tmp_path / f"{k}.edf", used)[-1]["scores"]["slowed"] for k in range(40)]
        return np.greater.outer(leads[:20], leads[20:]).mean()

    assert by_site(blind) > 0.85 > 0.75 > by_site(model)


def test_folds_by_site_report_each(tmp_path):
    cohort = write(tmp_path, [(CLASSES[k % 2], CLASSES[k % 2], ("a", "<b>", "c")[k // 6]) for k in range(18)])
    flags = ("--config", "spectrum", "--folds", "site", "--report", tmp_path / "r.html", "--json")
    (result,) = json.loads(commands.streamer("evaluate", cohort, *flags).stdout)["results"]
    assert [(one["site"], one["subjects"], one["auc"]) for one in result["sites"]] == [
        ("<b>", 6, 1),
        ("a", 6, 1),
        ("c", 6, 1),
    ]
    assert "<td>&lt;b&gt;</td>" in (tmp_path / "r.html").read_text()


def test_folds_by_site_need_sites(small):
    assert "column named 'site'" in commands.streamer("evaluate", small, "--folds", "site", status=2).stderr
