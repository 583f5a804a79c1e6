"""Real Chromium and a real monitor, shown states that a scripted engine publishes."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.streamer.monitor.published import event, health, picture, prediction, quality, segment, session, trace

STATUSES = ("ok", "warming_up", "uncertain", "out_of_reference", "bad_signal", "no_signal")
FIT = {"name": "signal", "log_fraction": [-1.6, -0.7], "log_error": [0.6, -0.1], "a": -0.5, "b": -0.75}
PICTURES = {
    "neighbours": ({"neighbours": [{"label": "typical", "similarity": 0.5}] * 3}, ".meter", 3, "0.50"),
    "votes": ({"votes": ["slowed"] * 5, "counts": {"slowed": 130}}, ".chart .tint-0", 5, "slowed 130 votes"),
    "fit": ({"curves": [FIT]}, ".chart .paint", 2, "A −0.5, B −0.75"),
    "sodp": ({"leads": [{"name": "Fp1-T7", "points": [[1, 2], [0, -1]]}] * 2}, ".dots", 2, "Fp1-T7"),
    "embedding": ({"reference": [[0, 0, "typical"]], "points": [[1, 1], [2, 0]]}, "circle.own", 2, "this subject"),
}
_COLOURLESS = """verdict => {
    const { borderLeftStyle, borderLeftWidth, backgroundImage } = getComputedStyle(verdict);
    return [borderLeftStyle, borderLeftWidth, backgroundImage !== "none"].join();
}"""
_COLUMNS_WITH = """(canvas, colour) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), found = new Set();
    for (let k = 100 * 4 * canvas.width; k < data.length; k += 4)
        if (data[k + 3] > 200 && colour.every((c, n) => Math.abs(data[k + n] - c) < 3))
            found.add((k / 4) % canvas.width);
    return [...found].map((x) => x / canvas.width);
}"""


def test_statuses_differ_without_colour_and_none_reads_as_a_label(page, scripted):
    scripted.health = health(*(session(status, t=2.0) for status in STATUSES))
    page.goto(scripted.url)
    expect(page.locator(".card")).to_have_count(len(STATUSES))
    looks = []
    for status in STATUSES:
        scripted.send(prediction(2.0, status, subject=status))
        card = page.locator(f".card[href='#subject/{status}']")
        verdict = card.locator(f".verdict[data-status={status}]")
        shape = verdict.evaluate(_COLOURLESS)
        looks.append((verdict.inner_text(), tuple(p.get_attribute("d") for p in verdict.locator("path").all()), shape))
        assert ("slowed" in verdict.text_content()) == (status == "ok")
        assert ("90%" in card.inner_text()) == (status in ("ok", "uncertain"))
        assert card.locator(".advice").count() == (status != "ok")
    assert [len(set(trait)) for trait in zip(*looks, strict=True)] == [len(STATUSES)] * 3


def test_each_methods_picture(page, scripted):
    scripted.health = health(session("drawn"))
    page.goto(f"{scripted.url}/#subject/drawn")
    expect(page.locator("#picture")).to_contain_text("comes with its first score")
    for kind, (data, parts, number, text) in PICTURES.items():
        scripted.send(picture("drawn", kind, data))
        expect(page.locator("#picture")).to_contain_text(text)
        assert page.locator("#picture").locator(parts).count() == number
    scripted.send(picture("drawn", "fit", {"of": "a custom node"}))
    expect(page.locator("#picture")).to_contain_text("cannot be drawn")


def test_traces_show_change_points_gaps_and_rejected_windows_at_their_times(page, scripted):
    scripted.health = health(session("s", t=11.0))
    page.goto(f"{scripted.url}/#subject/s")
    while not page.locator("#leads span").count():  # until the monitor has asked for traces
        scripted.send(trace(0.0, [np.sin(np.arange(11 * 125)).tolist()]))
    scripted.send(quality(2.0, 4.0, rejected="Artifact", O1="good"))
    scripted.send(segment(0.0, 5.0, 1.0))
    scripted.send(event("gap", 7.0, "samples were lost", end=8.0))
    expect(page.locator("#events")).to_contain_text("samples were lost")
    for colour, span in (((253, 240, 213), (2, 4)), ((29, 95, 168), (5, 5)), ((223, 228, 234), (7, 8))):
        seconds = 11 * np.array(page.locator("#traces").evaluate(_COLUMNS_WITH, colour))
        assert (seconds.min(), seconds.max()) == pytest.approx(span, abs=0.05)
    page.errors[:] = [error for error in page.errors if "getImageData" not in error]  # advice on this test's own reads


def test_a_full_disk_and_a_failed_node_are_banners(page, scripted):
    node = {
        "name": "score",
        "input": None,
        "process": "score",
        "state": "failed",
        "lag": 0,
        "backlog": 0,
        "restarts": 3,
    }
    full = session("full", record="a.eegrec", record_error="No space left on device")
    scripted.health = health(full, session("mute", error="Scoring has stopped."), nodes=[node])
    page.goto(scripted.url)
    expect(page.locator(".banner")).to_contain_text(["record of full is not being written", "mute: Scoring has stop"])
    expect(page.locator(".card", has_text="Not saved")).not_to_contain_text("Recording")
    expect(page.locator(".node")).to_have_text("scorefailed3 restarts")


def test_a_silent_engine_leaves_only_final_labels(page, scripted):
    scripted.health = health(session("live", t=2.0), session("done", "ended", 2.0))
    page.goto(scripted.url)
    expect(page.locator(".card h2")).to_have_text(["live"])
    scripted.send(prediction(2.0, subject="live"))
    scripted.send(prediction(2.0, subject="done", final=True))
    expect(page.locator(".label")).to_have_count(2)
    scripted.health = None
    expect(page.locator(".banner")).to_contain_text("The engine does not answer")
    assert page.locator(".card :is(.label, .odds)").count() == 0
    assert page.locator(".finished .label").count() == 1
    scripted.health = health()  # another engine
    expect(page.locator("tr", has_text="live")).to_contain_text("Interrupted")
    expect(page.locator(".banner")).to_have_count(0)
