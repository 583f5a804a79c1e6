"""Real Chromium and a real monitor, shown states that a scripted engine publishes."""

import pytest
from playwright.sync_api import expect

from tests.streamer.monitor.published import change, health, prediction, quality, session

pytestmark = pytest.mark.xdist_group("monitor")
STATUSES = ("ok", "warming_up", "uncertain", "out_of_reference", "bad_signal", "no_signal")
_COLOURLESS = """verdict => {
    const { borderLeftStyle, borderLeftWidth, backgroundImage } = getComputedStyle(verdict);
    return [borderLeftStyle, borderLeftWidth, backgroundImage !== "none"].join();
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


def test_an_amplifier_in_doubt_is_put_to_the_operator_and_overload_is_a_banner(page, scripted):
    asked = {"question": "It could be another patient's.", "candidates": ["<b>EEG@1111", "EEG@2222"]}
    scripted.health = health(session("doubt", "no_signal", **asked)) | {"overload": "It is past its capacity."}
    orders = []
    page.route("**/control", lambda route: orders.append(route.request.post_data_json) or route.fulfill(json={}))
    page.goto(scripted.url)
    expect(page.locator(".banner")).to_contain_text(["doubt waits. It could be another", "past its capacity"])
    page.get_by_role("button", name="Confirm <b>EEG@1111").click()
    expect(page.locator("dialog")).to_contain_text("Is <b>EEG@1111 the amplifier of doubt?")
    assert not orders
    page.locator("dialog .primary").click()
    expect(page.locator("dialog")).to_be_hidden()
    assert orders == [{"action": "confirm", "subject": "doubt", "recording": "doubt", "stream": "<b>EEG@1111"}]


def test_a_silent_engine_leaves_only_final_labels(page, scripted):
    scripted.health = health(session("live", t=2.0), session("done", "ended", 2.0))
    page.goto(scripted.url)
    expect(page.locator(".card h2")).to_have_text(["live"])
    scripted.send(prediction(2.0, subject="live"))
    scripted.send(prediction(2.0, subject="done", final=True))
    done = page.locator("tr", has=page.get_by_role("link", name="done")).locator(".label")
    expect(page.locator(".card .label").or_(done)).to_have_count(2)
    scripted.health = None
    expect(page.locator(".banner")).to_contain_text("The engine does not answer")
    assert page.locator(".card :is(.label, .odds)").count() == 0
    assert done.count() == 1
    scripted.health = health()  # another engine
    expect(page.locator("tr", has_text="live")).to_contain_text("Interrupted")
    expect(page.locator(".banner")).to_have_count(0)


def test_lost_electrodes_and_a_caution_go_wherever_the_label_does(page, scripted):
    caveats = {"subject": "lame", "without": ["O1", "Fz"], "caution": "<b>unconfirmed</b> at this site"}
    scripted.health = health(session("lame", t=2.0))
    page.goto(scripted.url)
    expect(page.locator(".card h2")).to_have_text(["lame"])
    scripted.send(quality(0.0, 2.0, "lame", O1="flat", O2="good", Fz="missing"))
    scripted.send(prediction(2.0, **caveats))
    live = ["Scoring without O1, Fz. Mend O1. Add Fz to the cap, or mend the connection.", caveats["caution"]]
    expect(page.locator(".card.troubled .caveat")).to_have_text(live)
    page.locator(".card").click()
    expect(page.locator("#results .caveat")).to_have_text(live)

    scripted.send(prediction(2.0, final=True, **caveats))
    scripted.health = health(session("lame", "ended", 2.0))
    final = ["Scored without O1, Fz. Mend O1 before the next recording.", caveats["caution"]]
    page.get_by_role("link", name="Summary").click()
    expect(page.locator(".outcome .caveat")).to_contain_text(final)
    page.goto(f"{scripted.url}/#")
    expect(page.locator("tr", has_text="lame").locator(".caveat")).to_contain_text(final)


def test_a_models_probabilities_stand_under_its_own_label(page, scripted):
    scripted.health = both = health(session("two", t=2.0))
    both["models"].append({**both["models"][0], "id": "other", "config": "spectrum"})
    page.goto(f"{scripted.url}/#subject/two")
    expect(page.locator(".tab")).to_have_count(2)
    scripted.send(prediction(2.0, subject="two"))
    scripted.send(prediction(2.0, "out_of_reference", "two") | {"model": "other", "session": "two.2"})
    expect(page.locator("#results :is(.verdict, .odds)")).to_contain_text(["slowed", "90%", "Out of reference"])
    page.locator(".tab").last.click()
    expect(page.locator("#results .odds")).to_have_count(0)


def test_a_session_with_no_model_is_recording_and_a_pause_shows_the_electrodes(page, scripted):
    def report(state, t):
        scripted.health = health(session("new", state, t, record="new.eegrec"), model=None)

    report("running", 6.0)
    page.goto(f"{scripted.url}/#subject/new")
    expect(page.locator("#results .verdict")).to_have_text("RecordingNo model")
    for start, reason in ((0.0, None), (2.0, "O1 is flat. Check that electrode."), (4.0, None)):
        scripted.send(quality(start, start + 2, "new", None, reason, O1="flat" if reason else "good", O2="noisy"))
    scripted.send(change(5.0, "new"))
    expect(page.locator("#course")).to_contain_text("1 change point")
    expect(page.locator("#results .figures dd")).to_have_text(["0:04", "0:06"])
    expect(page.locator("#course .strip").first.locator("title")).to_contain_text(["clean", "0:02–0:04: rej", "clean"])
    expect(page.locator("#picture")).to_be_hidden()

    report("paused", 8.0)
    expect(page.locator("#electrodes")).to_contain_text("Quality unknown")
    scripted.send(quality(7.0, 8.0, "new", None, O1="good", O2="good") | {"paused": True})
    expect(page.locator("#electrodes")).to_contain_text("2 of 2 good")
    expect(page.locator("#electrodes .stale, .attention")).to_have_count(0)
    scripted.send(quality(7.0, 8.0, "new", None, O1="flat", O2="good") | {"paused": True})
    expect(page.locator(".attention")).to_have_text("1 to check")

    report("ended", 8.0)
    page.get_by_role("link", name="Summary").click()
    expect(page.locator(".sheet")).to_contain_text("1 of 3 windows was rejected (O1 is flat: 1)")
    expect(page.locator(".sheet .verdict")).to_have_text("RecordedNo model")
