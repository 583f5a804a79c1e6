"""`replay --report`, and the monitor's summary saved as the same page."""

import json
import re
import shutil
from pathlib import Path

import edfio
import pytest
from playwright.sync_api import expect

import streamer as package
from nodes.errors import BadInput
from nodes.hints import Hints
from replay.selection import Selection
from replay.simulator import simulate
from streamer.report import Report
from tests.commands import streamer
from tests.streamer.monitor.published import event, health, picture, prediction, quality, session

pytestmark = pytest.mark.xdist_group("monitor")
STORED = Path(__file__).parents[3] / "stored"
HOSTILE = "</script><!--<img src=x onerror=alert(1)>{title} Zoë"


def sheets_in(path):
    return json.loads(re.search(r'id="sheets">(.*?)</script>', path.read_text("utf-8"))[1])


def test_several_files_and_models_make_one_page_that_needs_nothing_else(page, cohort, model_file, tmp_path):
    new, broken, report = tmp_path / "new.edf", tmp_path / "broken.edf", tmp_path / "out" / "report.html"
    simulate(1001, "slowed", 30).write_edf(new)
    edf = edfio.read_edf(new, lazy_load_data=False)
    dying = next(signal for signal in edf.signals if "O1" in signal.label)
    dying.update_data(dying.data * ([1] * 20 * 250 + [0] * 10 * 250))
    edfio.Edf(edf.signals, annotations=[edfio.EdfAnnotation(5, None, HOSTILE)]).write(new)
    broken.write_bytes(new.read_bytes()[:300])
    models = "--model", model_file, "--model", STORED / "mi-kernel.v1.model"
    subjects = [word for name in (HOSTILE, "broken", "known") for word in ("--subject", name)]
    files = new, broken, cohort.with_name("sim01.edf")
    output = streamer("replay", *files, *models, *subjects, "--report", report, "--json", status=2).stdout
    finals = [p for p in map(json.loads, output.splitlines()) if p["final"] and p["subject"] == HOSTILE]
    final = next(p for p in finals if p["model"] == package.load(model_file).id)

    assert str(tmp_path) not in report.read_text("utf-8")
    page.goto(report.as_uri())
    expect(page.locator(".contents a")).to_have_text([HOSTILE, "broken", "known"])
    expect(page.locator("main :is(img, script)")).to_have_count(0)
    first, refused, known = (page.locator(f"#sheet-{k}") for k in (1, 2, 3))
    expect(first.locator(".outcome")).to_have_count(2)
    expect(first.locator(".outcome").first).to_contain_text(
        re.compile(f"{final['label']}Final label.*{final['model']}")
    )
    expect(first.locator(".events li")).to_have_text([f"0:05Mark{HOSTILE}"])
    expect(first.locator(".head [data-state=flat] text")).to_have_text(["O1"])
    expect(first.locator(".nearest")).to_have_count(2)
    expect(first.locator("p.kicker", has_text=final["model"])).to_have_count(3)  # its course, picture and training
    expect(first.locator(".fault")).to_have_count(0)
    for text in ("Score over time", "24 (slowed: 12, typical: 12)", "10 (slowed: 5, typical: 5)", "Possible confound"):
        expect(first).to_contain_text(text)
    expect(refused.locator(".outcome").first).to_contain_text("Cannot read broken.edf")
    expect(known.locator(".fault")).to_contain_text(f"in the training cohort of {final['model']}")
    assert page.pdf().count(b"/Type /Page\n") >= 4  # each sheet begins a page


def test_the_summary_and_its_saved_page_are_the_same(page, scripted, tmp_path):
    training = {"subjects": {"slowed": 3}, "channels": ["O1"], "rate": 250, "warnings": [HOSTILE]}
    scripted.health = health(session("kept", t=2.0), training=training)
    page.goto(f"{scripted.url}/#summary/kept")
    expect(page.locator("#summary")).to_contain_text("when the session is finished")
    scripted.send(quality(0.0, 2.0, "kept", O1="mains"))
    scripted.send(event("mark", 1.0, HOSTILE, "kept"))
    scripted.send(picture("kept", "votes", {"votes": ["slowed"], "counts": {"slowed": 1}}))
    scripted.send(prediction(2.0, subject="kept", final=True, without=["O2"], caution=HOSTILE))
    scripted.health = health(session("kept", "ended", 2.0), training=training)
    expect(page.locator(".sheet .warnings")).to_have_text(HOSTILE)
    shown = page.locator(".sheet").inner_html()
    with page.expect_download() as download:
        page.get_by_role("link", name="Save").click()
    download.value.save_as(saved := tmp_path / download.value.suggested_filename)
    page.goto(saved.as_uri())
    assert page.locator(".sheet").inner_html() == shown
    assert page.title().startswith("kept")
    assert "kept, m: slowed. Scored without O2. &lt;/script&gt;" in saved.read_text("utf-8")  # for want of scripts


def test_a_replay_that_was_cut_short_says_so(cohort, tmp_path):
    file, path = cohort.with_name("sim01.edf"), tmp_path / "report.html"
    for t, cut_from in ((12.0, 30.0), (30.0, None)):  # the second replaces the first
        report = Report(path, [file], [], Selection(start=10), Hints(), "--start 10")
        with report.writing():
            report.hear("health", health(session("s", "ended", t, source=str(file))))
        assert sheets_in(path)[0]["card"]["cut_from"] == cut_from


def test_a_report_overwrites_no_recording_or_model(cohort, model_file, tmp_path):
    recording = cohort.with_name("sim01.edf")
    (tmp_path / "link.html").symlink_to(model_file)
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "table.html").write_text("Fp1,Fp2\n1,2\n")
    for k, source in enumerate((recording, model_file, STORED / "session.v1.eegrec")):
        shutil.copy(source, tmp_path / f"{k}.html")
    for path in (recording, model_file, tmp_path / "next.edf", *tmp_path.iterdir()):
        with pytest.raises(BadInput, match=re.escape(str(path))):
            Report(path, [recording], [model_file], Selection(), Hints(), "")
