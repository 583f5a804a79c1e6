"""The traces, in real Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.signal import iirnotch, lfilter

from tests.streamer.monitor.published import event, health, quality, segment, session, trace

pytestmark = pytest.mark.xdist_group("monitor")
_COLUMNS_WITH = """(canvas, colour) => {
    const { data } = canvas.getContext("2d").getImageData(0, 100, canvas.width, 12), found = new Set();
    for (let k = 0; k < data.length; k += 4)
        if (data[k + 3] > 200 && colour.every((c, n) => Math.abs(data[k + n] - c) < 3))
            found.add((k / 4) % canvas.width);
    return [...found].map((x) => x / canvas.width);
}"""
_THICKNESS = """(canvas) => canvas.getContext("2d").getImageData(canvas.width - 40, 25, 20, canvas.height - 50).data
    .filter((value, k) => k % 4 === 3 && value > 0).length / 20"""
_FILTERED = """async ([x, mains, rate]) => {
    const { Leads } = await import("./leads.js");
    const leads = new Leads([{ channels: [0, 1], used: true }], mains);
    for (let k = 0; k < x[0].length; k += 31) {
        const data = x.map((channel) => channel.slice(k, k + 31));
        leads.add({ start: k / rate, end: (k + 31) / rate, rate, data });
    }
    return leads.pieces.flatMap((piece) => piece.data[0]);
}"""


def shown(page, scripted, subject, data, channels):
    scripted.health = health(session(subject, t=11.0))
    page.goto(f"{scripted.url}/#subject/{subject}")
    while not page.locator("#leads span").count():  # until the monitor has asked for traces
        scripted.send(trace(0.0, np.round(data, 1).tolist(), subject, channels))
        page.wait_for_timeout(100)


def measured(page, script, argument=None):
    found = page.locator("#traces").evaluate(script, argument)
    page.errors[:] = [error for error in page.errors if "getImageData" not in error]  # advice on this test's own reads
    return found


def test_change_points_gaps_and_rejected_windows_are_at_their_times(page, scripted):
    shown(page, scripted, "s", [np.sin(np.arange(11 * 125))], ["O1"])
    scripted.send(quality(2.0, 4.0, rejected="Artifact", O1="good"))
    scripted.send(segment(0.0, 5.0, 1.0))
    scripted.send(event("gap", 7.0, "samples were lost", end=8.0))
    expect(page.locator("#events")).to_contain_text("samples were lost")
    for colour, span in (((253, 240, 213), (2, 4)), ((29, 95, 168), (5, 5)), ((223, 228, 234), (7, 8))):
        seconds = 11 * np.array(measured(page, _COLUMNS_WITH, colour))
        assert (seconds.min(), seconds.max()) == pytest.approx(span, abs=0.05)


def test_the_bipolar_view_and_the_notch(page, scripted):
    hum = 40 * np.sin(2 * np.pi * 50 * np.arange(11 * 125) / 125)
    shown(page, scripted, "humming", [0 * hum, hum, 0 * hum], ["A2-A1", "Cz", "Fz"])
    expect(page.locator("#leads span")).to_have_text(["Fz", "Cz", "A2-A1"])
    page.get_by_label("Montage").select_option("bipolar")
    expect(page.locator("#leads span")).to_have_text(["Fz-Cz"])
    page.get_by_label("Microvolts").select_option("200")
    heights = {}
    for mains in ("0", "60", "50"):
        page.get_by_label("Display notch").select_option(mains)
        heights[mains] = measured(page, _THICKNESS)
    assert heights["50"] < 4 and min(heights["0"], heights["60"]) > 80

    page.get_by_label("Montage").select_option("recorded")
    page.get_by_label("Display notch").select_option("0")
    page.get_by_label("Microvolts").select_option("10")
    spread = measured(page, _THICKNESS)
    scripted.send(quality(9.0, 11.0, "humming", Cz="mains", Fz="good"))
    expect(page.locator("#leads .poor")).to_have_text("Cz")
    assert measured(page, _THICKNESS) < spread / 2  # it keeps to its own row

    x = np.random.default_rng(0).normal(size=(2, 200))
    for mains, rate, alias in ((50, 128, 50), (60, 125, 60), (60, 100, 40), (50, 80, 30)):
        expected = lfilter(*iirnotch(alias, alias / 3, rate), x[0] - x[1])
        assert page.evaluate(_FILTERED, [x.tolist(), mains, rate]) == pytest.approx(expected)
