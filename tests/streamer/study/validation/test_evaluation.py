import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import streamer
from nodes.errors import BadInput
from nodes.hints import Hints
from replay.cohorts import Entry, read_cohort
from replay.simulator import CHANNELS, simulate
from streamer.cli.commands.evaluate import evaluate as evaluate_command
from streamer.graph.config import load_graph
from streamer.study.jobs import NoWorkers
from streamer.study.validation.baselines import BASELINES
from streamer.study.validation.evaluation import Extras, evaluate
from streamer.study.validation.external import read_test
from streamer.study.validation.folds import Design
from streamer.study.validation.held_out import Outcome
from streamer.study.validation.summary import summary
from streamer.study.validation.trial import Trial, decided_at
from tests.commands import streamer as command

FEW = {"montage.channels": ["O1", "O2", "Cz", "Fz"]}


def run(rows, design=None, settings=FEW, test=None, **extras):
    entries, test = [Entry(*row) for row in rows], test and [Entry(*row) for row in test]
    return evaluate(
        entries, [load_graph("mi-kernel", settings)], Hints(), design or Design(2, 1), Extras(**extras), test
    )


def outcomes(done):
    return {done.subjects[one.subject].name: one for one in done.results[0].trial.outcomes}


def test_the_command_prints_json_and_writes_its_files(small, tmp_path):
    flags = "--folds", 7, "--repeats", 2, "--json", "--csv", tmp_path / "out.csv", "--report", tmp_path / "out.html"
    (result,) = json.loads(command("evaluate", small, *flags).stdout)["results"]
    assert (result["config"], result["subjects"]) == ("mi-kernel", 14)
    assert result["accuracy"] > 0.9 and result["auc"] > 0.9
    assert result["by_seconds"][-1]["accuracy"] == result["accuracy"]
    table = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert len(table) == 28
    assert np.mean([row["choice"] == row["label"] for row in table]) == pytest.approx(result["accuracy"])
    assert np.mean([row["status"] == "ok" for row in table]) == pytest.approx(result["labelled"])
    assert "ROC" in (tmp_path / "out.html").read_text("utf-8")


def test_a_held_out_subject_gets_what_training_without_them_and_replaying_gives(rows):
    model = streamer.train(rows[1:], settings=FEW)
    replayed = streamer.replay(rows[0][0], model)
    for done in (run(rows, Design(None, 1)), run(rows[1:], test=rows[:1])):
        outcome = outcomes(done)["sim01"]
        assert outcome.final.scores == pytest.approx(replayed[-1]["scores"], abs=1e-9)
        assert outcome.final.probabilities == pytest.approx(replayed[-1]["probabilities"], abs=1e-9)
        assert [(t, bool(ok)) for t, _, ok in outcome.trace] == [(one["t"], one["status"] == "ok") for one in replayed]


def test_shuffled_labels_give_chance(rows):
    (result,) = summary(run(rows, permutations=24))["results"]
    assert result["accuracy"] > 0.85 and result["permutations"]["p"] < 0.1
    assert result["permutations"]["accuracy"] == pytest.approx(0.5, abs=0.12)


def test_a_subjects_recordings_stay_together_and_get_one_answer(rows):
    alone = outcomes(run(rows))
    done = run([*rows[:12], (rows[12][0], "sim01", "typical")])
    both = outcomes(done)["sim01"].final
    assert len(done.results[0].trial.outcomes) == 12
    assert (both.t, both.clean_seconds) == (32, alone["sim01"].final.clean_seconds + alone["sim13"].final.clean_seconds)


def test_a_subject_with_no_clean_window_still_counts(rows, tmp_path):
    dead = simulate(50, "slowed", 16, 128)
    dead = replace(dead, data=dead.data * (np.array(CHANNELS) != "O1")).write_edf(tmp_path / "dead.edf")
    done = run([*rows, (dead, "dead", "slowed")])
    assert summary(done)["results"][0]["subjects"] == 15
    assert (outcomes(done)["dead"].status, outcomes(done)["dead"].scores) == ("bad_signal", None)


def test_comparisons_and_noise_use_the_same_folds(rows):
    settings = FEW | {"bands.edges": [[3, 8], [8, 12]]}
    (result,) = run(rows, settings=settings, compare=True, noise=True).results
    assert {"fixed windows", "one mean covariance", "isometric kernel", "3-8 Hz alone", *BASELINES} < {
        *result.comparisons
    }
    trials = {id(trial): trial for trial in (result.trial, *result.comparisons.values(), *result.noise.values())}
    assert len({tuple(one.fold for one in trial.outcomes) for trial in trials.values()}) == 1
    assert len({trial.scores.tobytes() for trial in trials.values()}) == len(trials) == 17
    # The simulated classes differ in their rhythms' power, and not in their networks.
    assert all(result.comparisons[name].hits.mean() > 0.7 for name in BASELINES if "network" not in name)
    live = run(rows, settings=settings | {"score.bands": [2]}).results[0].trial
    np.testing.assert_allclose(result.comparisons["8-12 Hz alone"].scores, live.scores, atol=1e-6)


def test_a_config_whose_channels_are_missing_is_reported_beside_the_others(small):
    lacking = replace(load_graph("mi-kernel", {"montage.channels": ["O1", "O2", "FCz"]}), name="lacking")
    done = evaluate(read_cohort(small), [lacking, load_graph("mi-kernel", FEW)], Hints(), Design(2, 1))
    skipped, measured = summary(done)["results"]
    assert "FCz" in skipped["skipped"] and skipped["accuracy"] is None and measured["subjects"] == 14
    with pytest.raises(BadInput, match="FCz"):
        evaluate(read_cohort(small), [lacking], Hints(), Design(2, 1))


def test_losing_the_workers_is_not_taken_for_one_configs_fault(small):
    def fail_in_second(task, done, total):
        if task.startswith("second"):
            raise NoWorkers("gone")

    graphs = [load_graph("mi-kernel", FEW), replace(load_graph("mi-kernel", FEW), name="second")]
    with pytest.raises(BadInput, match="gone"):
        evaluate(read_cohort(small), graphs, Hints(), Design(2, 1), progress=fail_in_second)


def test_too_few_subjects_for_the_folds_are_named(rows):
    with pytest.raises(BadInput, match="8 distinct subjects, too few for 10 folds: sim01, sim02"):
        run(rows[:8], Design())
    with pytest.raises(BadInput, match="slowed: sim02, sim04"):
        run([*rows[::2], *rows[1:4:2]], Design(3, 1))


def test_a_test_cohort_may_share_names_but_no_recording(rows, tmp_path, caplog):
    with pytest.raises(BadInput, match=r"other \(test\) and sim02 \(training\)"):
        run(rows[:10], test=[*rows[10:], (shutil.copy(rows[1][0], tmp_path / "copy.edf"), "other", "slowed")])
    done = run(rows[:10], test=[(rows[10][0], "sim02", "typical"), rows[12]])
    (result,) = summary(done)["results"]
    assert (result["subjects"], result["specificity"]) == (2, 1) and np.isnan(result["auc"])
    assert "same name in both cohorts (sim02)" in caplog.text


def test_a_test_cohorts_labels_must_be_the_training_cohorts(small):
    with pytest.raises(BadInput, match="has the labels slowed"):
        read_test(small, None, {"Typical", "ill"}, subset=False)
    assert {entry.label for entry in read_test(small, "Group", {"Typical", "ill"}, subset=True)} == {"Typical"}


@pytest.mark.parametrize(
    "flags",
    [
        {"folds": "1"},
        {"folds": "ten"},
        {"repeats": 0},
        {"seed": -1},
        {"permutations": -1},
        {"repeats": 2, "folds": "loo"},
    ],
)
def test_impossible_flags_are_named(small, flags):
    with pytest.raises(BadInput, match=f"--{next(iter(flags))}"):
        evaluate_command(small, **flags)


def test_accuracy_and_decisions_over_time():
    class Final:
        status = "ok"

    trace = np.array([(2, 0, 0), (4, 1, 1), (6, 0, 1), (8, 1, 0), (10, 1, 1), (12, 1, 0), (14, 1, 1)], float)
    outcome = Outcome(0, 0, 0, guess=0, scores=np.array([-1, 1]), final=Final(), trace=trace)
    trial = Trial([outcome], np.array([1]), ("a", "b"))
    assert [trial.at(t)["accuracy"].value for t in (1, 4, 7, 99)] == [0, 1, 0, 1]
    assert [trial.at(t)["labelled"].value for t in (1, 4, 9, 99)] == [0, 1, 0, 1]
    assert decided_at(outcome) == 10
