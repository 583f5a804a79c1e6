"""What befalls the clinic. Each event does nothing, and says so, if its moment is not right."""

import random
import socket
import threading
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil

import streamer
from tests.clinic.parts import Disk, Room, Subscriber
from tests.rig import Engine, eventually
from tests.streams import unique

WEIGHTS = {
    "start": 12,
    "stop": 3,
    "mark": 8,
    "pause": 3,
    "resume": 6,
    "reset": 2,
    "confirm": 20,
    "unplug": 4,
    "plug": 12,
    "restart_amplifier": 3,
    "kill_scorer": 3,
    "kill_acquirer": 2,
    "kill_engine": 0.5,
    "freeze_worker": 2,
    "sleep": 1,
    "move_folder": 1,
    "delete_record": 1,
    "fill_disk": 1,
    "block_disk": 1,
    "fail_sync": 0.5,
}
_OVER = ("ended", "refused")


class Day(ExitStack):
    def __init__(self, model, folder, seed, rooms=3, speed=4):
        super().__init__()
        self.model, self.folder, self.records, self.chance = model, folder, folder / "records", random.Random(seed)
        self.done, self.diary = Counter(), []
        self.marks = defaultdict(list)  # by subject: those that the engine acknowledged
        self.engines, self._timers, self._stopped, self._patients = [], [], set(), 0
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.endpoint = f"tcp://127.0.0.1:{free.getsockname()[1]}"
        self.disk, self.subscriber, name = Disk(folder), Subscriber(self.endpoint), unique()
        self.rooms = [Room(name, 300 + k, speed) for k in range(rooms)]
        for part in (self.subscriber, *self.rooms):
            self.callback(part.close)
        self._launch()

    def live(self, events):
        """Gives the last engine's exit status."""
        while self.done.total() < events:
            assert self.engine.process.poll() is None, self.engine.log
            self.happen(*self.chance.choices(list(WEIGHTS), list(WEIGHTS.values())))
        self._settle()
        self.engine.process.terminate()
        status = self.engine.process.wait(90)
        self.close()
        return status

    def happen(self, name):
        began, room = time.strftime("%X"), self.chance.choice(self.rooms)
        if getattr(self, name)(room) is not False:
            self.done[name] += 1
            self.diary.append(f"{began} {name} {room.subject} {room.address}")
            time.sleep(self.chance.expovariate(2))
        time.sleep(0.005)

    def _launch(self, *arguments):
        arguments = "--model", self.model, "--record", self.records, "--idle", *arguments
        self.engine = self.enter_context(Engine(*arguments, publish=self.endpoint, topics="health", env=self.disk.env))
        self.engines.append(self.engine)
        self.engine.next("health", since=0)
        self._meeting = 0  # the health report from which the engine could see all amplifiers

    def acquainted(self):
        """No engine can tell a restart from a swap for a look-alike that it has never seen."""
        reports = self.engine.messages[self._meeting :]
        return sum(any(s["state"] in ("running", "paused") for s in report["sessions"]) for report in reports) > 7

    def _disturb(self):
        if not self.acquainted():
            self._meeting = len(self.engine.messages)

    def _session(self, room):
        sessions = self.engine.messages[-1]["sessions"]
        return next((s for s in sessions if s["subject"] == room.subject and s["state"] not in _OVER), None)

    def _control(self, action, room, **options):
        if self._session(room) is None:
            return False
        with suppress(streamer.BadInput):  # an engine that is recovering may refuse
            return self.engine.control(action, room.subject, **options)
        return None

    def _later(self, seconds, undo):
        self._timers.append(threading.Timer(seconds, undo))
        self._timers[-1].start()

    def _settle(self):
        while self._timers:
            self._timers.pop().join()

    def _worker(self, acquiring):
        processes = self.engine.messages[-1]["processes"]
        pids = [each["pid"] for each in processes if each["pid"] and (each["load"] is None) == acquiring]
        children = psutil.Process(self.engine.process.pid).children()
        return self.chance.choice([child for child in children if child.pid in pids] or [None])

    def start(self, room):
        if self._session(room) or not room.plugged:
            return False
        room.patient = self._patients = self._patients + 1
        room.subject = f"p{room.patient}"
        with suppress(streamer.BadInput):
            self.engine.control("start", room.subject, stream=room.address)
        return self.engine.next("health")

    def stop(self, room):
        self._stopped.add(room.subject)
        return self._control("stop", room)

    def mark(self, room):
        if reply := self._control("mark", room, text=(text := f"mark {self.done.total()}")):
            self.marks[room.subject].append(text)
        return reply

    def pause(self, room):
        return self._control("pause", room)

    def resume(self, room):
        return (self._session(room) or {}).get("state") == "paused" and self._control("resume", room)

    def reset(self, room):
        return self._control("reset", room)

    def confirm(self, room):
        offered = room.address in (self._session(room) or {}).get("candidates", ())
        return offered and self._control("confirm", room, stream=room.address)

    def unplug(self, room):
        return room.plugged and self.acquainted() and room.unplug()

    def plug(self, room):
        return not room.plugged and room.plug()

    def restart_amplifier(self, room):
        return self.unplug(room) is not False and room.plug()

    def kill_scorer(self, room, acquiring=False):
        with suppress(psutil.NoSuchProcess):
            return bool(worker := self._worker(acquiring)) and worker.kill()

    def kill_acquirer(self, room):
        self._disturb()
        return self.kill_scorer(room, acquiring=True)

    def freeze_worker(self, room):
        if not (worker := self._worker(acquiring=self.chance.random() < 0.5)):
            return False
        self._disturb()
        self._later(self.chance.choice([1, 3, 7, 17]) if self.done.total() > 100 else 2, lambda: _thaw(worker))
        with suppress(psutil.NoSuchProcess):
            return worker.suspend()

    def sleep(self, room):
        self._disturb()
        (supervisor := psutil.Process(self.engine.process.pid)).suspend()
        for process in (processes := supervisor.children()):
            process.suspend()
        time.sleep(self.chance.uniform(0, 3))
        self.restart_amplifier(room)
        time.sleep(self.chance.uniform(0, 4))
        for process in self.chance.sample([supervisor, *processes], 1 + len(processes)):
            _thaw(process)

    def kill_engine(self, room):
        """A record is all that outlives the engine, so the operator first sees that each is on the disk."""
        self._settle()
        self._gather_records()
        began = time.monotonic()  # counting reports would not do: they come in bursts while a process restarts
        self.engine.next("health", lambda _: time.monotonic() > began + 4)
        self.engine.kill() if self.chance.random() < 0.5 else self.engine.process.kill()
        assert eventually(self.engine.is_gone)
        self._gather_records()  # an acquirer that was just restarting may have begun another file in a moved folder
        for each in self.rooms:
            self.plug(each)
        self._launch("--resume")

    def _gather_records(self):
        for path in self.folder.glob("moved-*/*"):
            self.records.mkdir(exist_ok=True)
            path.rename(self.records / path.name)

    def move_folder(self, room):
        return (
            self.acquainted()
            and self.records.exists()
            and self.records.rename(self.folder / f"moved-{self.done.total()}")
        )

    def delete_record(self, room):
        path = self.acquainted() and room.subject not in self._stopped and (self._session(room) or {}).get("record")
        return bool(path) and Path(path).exists() and Path(path).unlink()

    def fill_disk(self, room, fault="full", subject=""):
        self.disk.fail(fault, subject)
        self._later(self.chance.uniform(1, 5), lambda: self.disk.mend(fault))

    def block_disk(self, room):
        self.fill_disk(room, "blocked", room.subject or "")

    def fail_sync(self, room):
        self.fill_disk(room, "unsynced", room.subject or "")


def _thaw(process):
    with suppress(psutil.NoSuchProcess):
        process.resume()
