import csv
import io

import pytest
from rich.console import Console

from nodes.hints import Hints
from replay.cohorts import Entry, read_cohort
from streamer.graph.config import load_graph
from streamer.study.report.page import write_report
from streamer.study.report.sheet import write_csv
from streamer.study.report.terminal import tables
from streamer.study.validation.evaluation import Extras, evaluate
from streamer.study.validation.folds import Design
from tests.browser import CHROMIUM, chromium

NAMES = ["<img src=x onerror=alert(1)>", '=HYPERLINK("x")', "Иванов, И.", "{{ 7 * 7 }}", "a\x1b[2Jb"]
LABELS = ["</text><script>alert(1)</script>", "@SUM(A1)", "[bold]\x1b[31mred"]


@pytest.fixture(scope="module")
def done(small):
    """Three classes, a duplicate, and names that would be markup."""
    entries = [
        Entry(entry.source, NAMES[k] if k < len(NAMES) else entry.subject, LABELS[k % 3])
        for k, entry in enumerate(read_cohort(small))
    ]
    entries.append(Entry(entries[0].source, "<i>twin</i>", LABELS[0]))
    graph = load_graph("mi-kernel", {"montage.channels": ["O1", "O2", "Cz", "Fz"]})
    done = evaluate(entries, [graph], Hints(), Design(2, 2), Extras(permutations=2))
    (result,) = done.results
    result.comparisons, result.noise = {"itself": result.trial}, {10: result.trial}
    return done


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_page_stands_alone_and_names_stay_text(done, small, tmp_path):
    write_report(done, small, None, tmp_path / "report.html")
    requests, errors = [], []
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 820, "height": 1100})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto((tmp_path / "report.html").as_uri())
        text, drawn = page.inner_text("body"), page.locator("figure svg:has(.line)").count()
        assert page.locator("script, img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 820
    assert (requests, errors, drawn) == ([(tmp_path / "report.html").as_uri()], [], 5)
    assert all(name in text for name in (*NAMES[:4], *LABELS[:2], "<i>twin</i>", *done.warnings[:1]))
    assert f"{done.results[0].trial.hits.mean():.1%}" in text
    assert text.count("medical device") == 1
    assert str(small.parents[1]) not in text


def test_no_cell_of_the_csv_is_a_formula(done, tmp_path):
    write_csv(done, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {"'" + NAMES[1], NAMES[2]} < {row["subject"] for row in rows}
    assert "'@SUM(A1)" in {row["label"] for row in rows}
    assert min(float(row["score_@SUM(A1)"]) for row in rows) < 0  # numbers stay numbers


def test_names_cannot_steer_the_terminal(done):
    console = Console(file=io.StringIO(), markup=False, width=200)
    for part in tables(done):
        console.print(part)
    assert "[bold]\\x1b[31mred" in console.file.getvalue()
    assert "\x1b" not in console.file.getvalue()
