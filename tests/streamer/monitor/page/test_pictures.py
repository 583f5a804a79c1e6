"""Each method's picture, in real Chromium."""

import pytest
from playwright.sync_api import expect

from tests.streamer.monitor.published import health, picture, prediction, session

pytestmark = pytest.mark.xdist_group("monitor")
FIT = {"name": "signal", "log_fraction": [-1.6, -0.7], "log_error": [0.6, -0.1], "a": -0.5, "b": -0.75}
NEIGHBOURS = {"neighbours": [{"label": "typical", "similarity": 0.5}] * 3}
RANGE = {"low": [0, -2, -9], "middle": [2, 0, -5], "high": [4, 2, -1]}
SPECTRUM = {
    "hz": [2, 10, 30],
    "subject": [4, 0, -9],
    "classes": {"slowed": RANGE, "typical": RANGE},
    "electrodes": ["T7", "T8", "Fz", "O1", "Cz"],
    "maps": {"theta 4-8 Hz": [3.5, -2.5, 0.2, None, 1.5]},
    "against": "the <b>typical</b> class",
}
PICTURES = {
    "neighbours": (NEIGHBOURS, ".meter", 3, "0.50"),
    "votes": ({"votes": ["slowed"] * 5, "counts": {"slowed": 130}}, ".chart .tint-0", 5, "slowed 130 votes"),
    "fit": ({"curves": [FIT]}, ".chart .paint", 2, "A −0.5, B −0.75"),
    "sodp": ({"leads": [{"name": "Fp1-T7", "points": [[1, 2], [0, -1]]}] * 2}, ".dots", 2, "Fp1-T7"),
    "embedding": ({"reference": [[0, 0, "typical"]], "points": [[1, 1], [2, 0]]}, "circle.own", 2, "this subject"),
    "spectrum": (SPECTRUM, ".range", 2, "against the <b>typical</b> class"),
}
_COLOUR_AT = """(map, [x, y]) =>
    [...map.querySelectorAll(".field path")].find((path) => path.isPointInFill(new DOMPoint(x, y))).classList[1]"""


def opened(page, scripted, subject, **about):
    scripted.health = health(session(subject, t=2.0), **about)
    page.goto(f"{scripted.url}/#subject/{subject}")
    expect(page.locator("#picture")).to_contain_text("comes with its first score")
    return page.locator("#picture")


def test_each_methods_picture(page, scripted):
    panel = opened(page, scripted, "drawn")
    for kind, (data, parts, number, text) in PICTURES.items():
        scripted.send(picture("drawn", kind, data))
        expect(panel).to_contain_text(text)
        assert panel.locator(parts).count() == number

    # Left is left and the nose is up. Each electrode has the colour of its own z-score, and a lost one has none.
    spots = {(-99, 1): "z-6", (99, 1): "z-1", (1, -49): "z-3", (1, 1): "z-4", (-31, 95): "z-none"}
    assert {spot: panel.locator("figure").evaluate(_COLOUR_AT, list(spot)) for spot in spots} == spots
    expect(panel.locator("figure p")).to_have_text(["Raised: T7 (+3.5)", "Lowered: T8 (−2.5)"])
    own, median = (panel.locator(line).first.get_attribute("d") for line in (".line.subject", ".median"))
    assert own.split("L")[1] == median.split("L")[1] != own.split("L")[2]

    for kind in ("fit", "spectrum", "parts", "constructor"):
        scripted.send(picture("drawn", kind, {"of": "a custom node"}))
        expect(panel).to_contain_text("cannot be drawn")
        scripted.send(picture("drawn", "neighbours", NEIGHBOURS))
        expect(panel).to_contain_text("0.50")


def test_an_ensembles_parts_have_their_say_only_while_the_score_is_trusted(page, scripted):
    panel = opened(page, scripted, "joined", training={"calibration": {"classes": {"typical": 12}}})
    parts = [
        {"name": name, "weight": weight, "scores": {"slowed": score, "typical": -score}, "kind": kind, "data": data}
        for name, weight, score, kind, data in (
            ("covariance", 0.3, -0.5, "neighbours", NEIGHBOURS),
            ("spectrum", 0.7, 2, "spectrum", SPECTRUM),
        )
    ]
    scripted.send(prediction(2.0, subject="joined"))
    scripted.send(picture("joined", "parts", {"parts": parts}))
    expect(panel.locator(".part header")).to_have_text(["covarianceweight30%", "spectrumweight70%"])
    expect(panel.locator(".say b")).to_have_text(["typical", "slowed"])
    expect(panel).to_contain_text("is taken out of the subject's spectrum")
    assert (panel.locator(".nearest .meter").count(), panel.locator(".maps .site").count()) == (3, 5)
    scripted.send(prediction(2.0, "out_of_reference", subject="joined"))
    expect(panel.locator(".say")).to_have_count(0)
