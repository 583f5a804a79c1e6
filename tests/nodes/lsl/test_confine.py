import os
import subprocess
import sys

import pytest

from nodes.lsl import confine
from nodes.lsl.library import lsl, quiet_config
from tests.commands import linux_only

GOOD = confine.CONFIG.read_text()


@pytest.mark.parametrize(
    "text",
    [
        GOOD + "# a comment\n",
        GOOD + "[ports]\nIPv6 = allow\n",
        GOOD + "[tuning]\nTimerResolution =\n",
        GOOD.replace("= machine", "= site"),
        GOOD.replace("KnownPeers = {127.0.0.1}", "KnownPeers = {amplifier-pc}"),
        None,
    ],
)
def test_a_file_that_would_bring_multicast_back_fails_loudly(text, tmp_path, monkeypatch):
    monkeypatch.setattr(confine, "CONFIG", tmp_path / "lsl_api.cfg")
    if text:
        confine.CONFIG.write_text(text)
    with pytest.raises(RuntimeError, match="missing or damaged"):
        confine.confine()


def test_it_is_too_late_once_liblsl_is_loaded(monkeypatch):
    lsl().local_clock()
    monkeypatch.delenv("LSLAPICFG")
    with pytest.raises(RuntimeError, match="loaded already"):
        confine.confine()


def test_children_inherit_the_setting():
    script = "import os; from nodes.lsl.confine import confine; confine(); print(os.environ['LSLAPICFG'])"
    environment = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert result.stdout.strip() == str(confine.CONFIG)


def test_the_log_is_silenced_and_the_users_discovery_settings_stay(tmp_path, monkeypatch):
    own = GOOD.partition("[log]")[0] + "[lab]\nSessionID = ours\n"
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "own.cfg"))
    assert quiet_config() is None
    (tmp_path / "own.cfg").write_text(own + "[log]\nlevel = 0\n")
    assert quiet_config() == own + "[log]\nlevel = 0\n"
    (tmp_path / "own.cfg").write_text(own)
    script = (
        "from nodes.lsl.library import lsl;"
        "print(lsl().StreamOutlet(lsl().StreamInfo('x', source_id='')).get_info().session_id())"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (result.stdout.strip(), result.stderr) == ("ours", "")


@linux_only
def test_loading_liblsl_makes_room_for_as_many_sockets_as_the_system_allows():
    script = (
        "from resource import *; from nodes.lsl.library import lsl;"
        "setrlimit(RLIMIT_NOFILE, (100, 1000)); lsl(); print(getrlimit(RLIMIT_NOFILE)[0])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout == b"1000\n"
