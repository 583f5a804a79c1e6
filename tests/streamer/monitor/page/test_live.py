"""Real Chromium, against a real engine that receives simulated EEG over LSL."""

import os
import re

import numpy as np
import psutil
import pytest
from playwright.sync_api import expect

from nodes.messages import Gap, Mark
from replay.recording import from_array
from replay.records.reading import open_record, read_header
from replay.simulator import CHANNELS, simulate
from tests.rig import Amplifier, Engine

pytestmark = pytest.mark.xdist_group("monitor")
HTML = "<img src=x onerror=alert(1)>"
# In one step, since a locator finds elements and reads them in two, and the page is redrawn in between.
SEGMENTS = "[...document.querySelectorAll('#course .segment title')].map((title) => title.textContent)"


@pytest.fixture(scope="module")
def engine(window, model_file, tmp_path_factory):
    arguments = "--model", model_file, "--record", tmp_path_factory.mktemp("records"), "--monitor"
    env = os.environ | {"STREAMER_MONITOR_PORT": "0"}
    with Engine(*arguments, topics="prediction,quality,health", env=env) as engine:
        engine.url = engine.says(r"The monitor is at (\S+)")[1]
        yield engine


@pytest.fixture(autouse=True)
def unhurried(page):
    """The page asks for two frames a second, as a slow browser would. Drawing eight is most of these tests' CPU."""
    page.add_init_script(
        """const send = WebSocket.prototype.send;
        WebSocket.prototype.send = function (text) {
            clearTimeout(this.due);
            this.due = setTimeout(() => this.readyState === WebSocket.OPEN && send.call(this, text), 400);
        };"""
    )


def amplifier(data=None, channels=CHANNELS):
    data = simulate(1001, "slowed", 300).data if data is None else data
    return Amplifier(from_array(np.tile(data, (4, 1)), 250, channels), 8)


def start(page, engine, subject, source):
    engine.control("start", subject, stream=source.name)
    page.goto(engine.url)
    page.locator(".card", has_text=subject).click()


def confirm(page, action):
    page.locator(f"[data-action={action}]").click()
    page.locator("dialog .primary").click()
    expect(page.locator("dialog")).to_be_hidden()


def mark(page, text):
    page.get_by_role("button", name="Mark").click()
    page.get_by_label("What happened").fill(text)
    page.keyboard.press("Enter")
    expect(page.locator("#events")).to_contain_text(text)


def status(page, name):
    expect(page.locator("#results .verdict")).to_have_attribute("data-status", name)


def test_a_session_from_its_start_to_its_summary(page, engine):
    page.goto(engine.url)
    with amplifier() as source:
        page.get_by_role("button", name="Start a session").click()
        page.get_by_label("Subject", exact=True).fill("Zoë 01")
        page.locator(".offer", has_text=source.name).click()
        page.get_by_text("Device, if").click()
        expect(page.locator("#devices [value=mitsar]")).to_have_count(1)
        page.get_by_label("Unit").fill("furlong")
        page.locator("dialog .primary").click()
        expect(page.locator("dialog")).to_contain_text("cannot be 'furlong'")
        flags = {"Device profile": "generic", "Rate": "250", "Unit": "uV", "Reference": "A1"}
        for label, text in (flags | {"Channels": ", ".join(CHANNELS)}).items():
            page.get_by_label(label).fill(text)
        page.locator("dialog .primary").click()
        card = page.locator(".card", has_text="Zoë 01")
        expect(card.locator(".label")).to_have_text("slowed")
        expect(card).to_contain_text("19 of 19 good")
        card.click()

        score = page.locator("#course .line:not(.dashed)").first
        expect(score).not_to_have_attribute("d", score.get_attribute("d"))
        expect(page.locator("#results .odds")).to_contain_text(re.compile(r"slowed>?\d\d%"))
        expect(page.locator("#course .segment").first.locator("rect")).to_have_count(4)
        expect(page.locator("#picture .meter")).to_have_count(8)
        expect(page.locator("#leads span")).to_have_count(len(CHANNELS))
        expect(page.locator(".node", has_text="verdict")).to_contain_text(re.compile(r"\d m?s"))
        mark(page, "eyes closed")

        segments = page.evaluate(SEGMENTS)
        page.reload()
        expect(page.locator("#events")).to_contain_text("eyes closed")
        assert page.evaluate(SEGMENTS)[: len(segments)] == segments
        assert segments[0].startswith("0:01")

        page.get_by_role("button", name="Pause").click()
        status(page, "paused")
        expect(page.locator("#results .odds")).to_have_count(0)
        engine.next("quality", lambda window: window.get("paused"))
        expect(page.locator("#electrodes .head:not(.stale)")).to_be_visible()
        page.get_by_role("button", name="Resume").click()
        status(page, "ok")
        page.get_by_role("button", name="Stop").click()
        page.get_by_role("button", name="Cancel").click()
        confirm(page, "reset")
        expect(page.locator("#events")).to_contain_text("Reset")
        status(page, "ok")
        confirm(page, "stop")

    page.get_by_role("link", name="Summary").click()
    page.emulate_media(media="print")
    final = engine.next("prediction", lambda p: p["final"] and p["subject"] == "Zoë 01", since=0)
    for text in (
        "Zoë 01",
        f"{final['label']}Final label",
        final["model"],
        "eyes closed",
        "24 (slowed: 12",
        "no medical",
    ):
        expect(page.locator(".sheet")).to_contain_text(text)
    expect(page.get_by_role("button")).to_have_count(0)

    record = page.locator("dt:text-is('Record') + dd").inner_text()
    hints = {"device": "generic", "rate": 250, "unit": "uV", "reference": "A1", "channels": list(CHANNELS)}
    assert read_header(record).hints == hints
    notes = list(open_record(record).messages())
    assert [note.text for note in notes if isinstance(note, Mark)] == ["eyes closed"]
    assert [note.reason for note in notes if isinstance(note, Gap)] == ["paused", "reset"]


def test_a_dead_electrode_shows_and_html_stays_text(page, engine):
    data = simulate(1004, "typical", 60).data
    data = np.column_stack([data, data[:, 0]])
    data[:, CHANNELS.index("O1")] = 0
    with amplifier(data, (*CHANNELS, "<b>X</b>")) as source:
        start(page, engine, HTML, source)
        status(page, "ok")
        expect(page.locator("#results")).to_contain_text("Scoring without O1. Mend it")
        expect(page.locator("#electrodes [data-state=flat] text")).to_have_text(["O1"])
        expect(page.locator("#electrodes .chip")).to_have_text("<b>X</b>")
        expect(page.locator("#leads span").last).to_have_text("<b>X</b>")
        expect(page.locator("h1")).to_have_text(HTML)
        mark(page, f"<script>alert(2)</script>{HTML}")
        confirm(page, "stop")
    page.get_by_role("link", name="Summary").click()
    expect(page.locator(".sheet")).to_contain_text("<script>alert(2)</script>")
    expect(page.locator(".sheet")).to_contain_text("Flat: O1 100%")
    expect(page.locator("main :is(img, script)")).to_have_count(0)


def test_a_stopped_stream_takes_the_label_away(page, engine):
    with amplifier() as source:
        start(page, engine, "unplugged", source)
        status(page, "ok")
    status(page, "no_signal")
    expect(page.locator("#frozen")).to_have_text("No signal")
    expect(page.locator("#results :is(.label, .odds)")).to_have_count(0)
    expect(page.locator("#electrodes")).to_contain_text("Quality unknown")

    page.get_by_role("button", name="Start a session").click()
    page.get_by_label("Subject", exact=True).fill("unplugged")
    page.get_by_label("Stream", exact=True).fill("another")
    page.keyboard.press("Enter")
    expect(page.locator("dialog")).to_contain_text("has a session already")
    engine.control("stop", "unplugged")


def test_the_page_outlasts_its_server_and_gets_the_history_back_from_the_record(page, engine):
    with amplifier() as source:
        start(page, engine, "outage", source)
        status(page, "ok")
        mark(page, "before the outage")
        [monitor] = [p for p in psutil.Process(engine.process.pid).children() if "streamer.monitor" in p.cmdline()]
        monitor.suspend()  # as with a pulled cable, nothing tells the page
        try:
            expect(page.locator("#alerts")).to_contain_text("Connection lost")
            assert page.locator("#results .verdict").get_attribute("data-status") == "lost"
            assert page.locator("#results :is(.label, .odds)").count() == 0
            assert page.get_by_role("button", name="Stop").is_disabled()
            engine.control("mark", "outage", text="during the outage")
        finally:
            monitor.kill()
        status(page, "ok")
        expect(page.locator("#alerts")).to_be_empty()
        expect(page.locator("#events li span")).to_have_text(["during the outage", "before the outage"])
        expect(page.locator("#course .segment title").first).to_contain_text("0:01–")
        engine.control("stop", "outage")
    numbers = [p["seq"] for p in engine.of("prediction", subject="outage")]
    assert numbers == list(range(len(numbers)))
    page.errors[:] = [error for error in page.errors if "WebSocket" not in error]  # Chromium logs each failed try
