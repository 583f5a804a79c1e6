"""A live engine and simulated amplifiers, for the tests and the benchmarks."""

import json
import re
import secrets
import subprocess
import threading
import time
from contextlib import suppress

import psutil

import streamer
from replay.playing import play
from tests import commands
from tests.commands import INTERRUPTIBLE, STREAMER

PATIENCE = 90


class Amplifier:
    """Plays a recording over LSL once somebody connects, and then stays, silent, until the block ends."""

    def __init__(self, recording, speed, name=None, device=None):
        self.name, self.stop = name or f"amp-{secrets.token_hex(4)}", threading.Event()
        self.thread = threading.Thread(
            target=play, args=(recording, self.name, self.stop, speed, device), kwargs={"stay": True}
        )

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *error):
        self.stop.set()
        self.thread.join()


class Engine:
    """`streamer run` in its own process, and what it prints."""

    def __init__(self, *arguments, publish="tcp://127.0.0.1:*", prefix=(), topics="prediction,health,event", **options):
        command = [*prefix, *STREAMER, "run", *map(str, arguments), "--publish", publish, "--json", "--topics", topics]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(command, text=True, **INTERRUPTIBLE, **pipes, **options)
        self.messages, self.log, self.pids = [], "", set()
        self._changed, self._open = threading.Condition(), 2
        self._readers = [
            threading.Thread(target=self._read, args=(pipe,)) for pipe in (self.process.stdout, self.process.stderr)
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, pipe):
        with pipe:
            for line in pipe:
                with self._changed:
                    if pipe is self.process.stdout:
                        self.messages.append(json.loads(line))
                        self._last_heard = time.time() + 1  # a later process may get the same id
                        self.pids |= {each["pid"] for each in self.messages[-1].get("processes", ()) if each["pid"]}
                    else:
                        self.log += line
                    self._changed.notify_all()
        with self._changed:
            self._open -= 1
            self._changed.notify_all()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.process.poll() is None:
            self.kill()
        self.process.wait()
        for reader in self._readers:
            reader.join()

    def kill(self):
        """`kill -9` of the whole engine."""
        supervisor = psutil.Process(self.process.pid)
        for process in (supervisor, *supervisor.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def until(self, condition):
        with self._changed:
            self._changed.wait_for(lambda: condition() or not self._open, PATIENCE)
            result = condition()
            assert result, self.log
            return result

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.log))

    def next(self, topic, condition=lambda message: True, since=None):
        """The first fitting message from now on, or from the `since`th."""
        since = len(self.messages) if since is None else since
        return self.until(
            lambda: next((m for m in self.messages[since:] if m["topic"] == topic and condition(m)), None)
        )

    def of(self, topic, **fields):
        return [m for m in self.messages if m["topic"] == topic and fields.items() <= m.items()]

    @property
    def endpoint(self):
        return self.says(r"Publishing on (\S+)")[1]

    def control(self, action, subject, **options):
        return streamer.control(action, subject, endpoint=self.endpoint, **options)

    def session(self, subject, condition=lambda session: True):
        """The subject's entry in `health`, once it fits."""

        def entry(health):
            found = next((each for each in health["sessions"][::-1] if each["subject"] == subject), None)
            return found if found and condition(found) else None

        return entry(self.next("health", entry, since=self._last_health()))

    def worker_of(self, node):
        """The live process that runs `node`."""

        def running(health):
            found = next(each for each in health["nodes"] if each["name"] == node)
            return found["state"] == "running" and psutil.pid_exists(found["pid"]) and found["pid"]

        return psutil.Process(running(self.next("health", running, since=self._last_health())))

    def _last_health(self):
        return max((k for k, message in enumerate(self.messages) if message["topic"] == "health"), default=0)

    def finish(self, status=0, interrupt=False):
        if interrupt:
            commands.interrupt(self.process)
        self.until(lambda: not self._open)
        assert self.process.wait(PATIENCE) == status, self.log
        assert "Traceback" not in self.log, self.log
        assert eventually(self.is_gone)
        return self.of("prediction")

    def is_gone(self):
        """Whether none of its processes is left. An orphan stays a zombie where no init process reaps it."""

        def alive(pid):
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(pid)
                return process.status() != psutil.STATUS_ZOMBIE and process.create_time() < self._last_heard

        return self.process.poll() is not None and not any(map(alive, self.pids))


def eventually(condition):
    """For what sends no event."""
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()) and time.monotonic() < deadline:
        time.sleep(0.02)
    return result


def results(predictions):
    """What rule 3 promises: all but the ids, and the notices that come from the clock."""
    kept = [p for p in predictions if p["status"] != "no_signal"]
    return [(round(p["t"], 9), p["status"], p["label"], p["scores"], p["segments"], p["final"]) for p in kept]


def numbered(predictions):
    return [p["seq"] for p in predictions] == list(range(len(predictions))) and predictions[-1]["final"]
