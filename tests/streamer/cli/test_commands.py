import json
import subprocess

from tests import commands


def test_the_demo_saves_over_nobodys_files(tmp_path):
    (table := tmp_path / "cohort.csv").write_text("typed labels")
    assert "is not empty" in commands.streamer("demo", "--save", tmp_path, status=2).stderr
    assert list(tmp_path.iterdir()) == [table] and table.read_text() == "typed labels"


def test_ctrl_c_ends_a_replay_with_a_final_result_and_status_0(cohort):
    arguments = "replay", cohort.with_name("sim01.edf"), "--config", "collect", "--speed", "1", "--json"
    with subprocess.Popen([*commands.STREAMER, *arguments], stdout=subprocess.PIPE, **commands.INTERRUPTIBLE) as replay:
        replay.stdout.readline()
        commands.interrupt(replay)
        last = json.loads(replay.stdout.readlines()[-1])
    assert replay.returncode == 0 and last["final"]
