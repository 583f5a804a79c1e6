"""Turns what the user asked for into sessions."""

import errno
import logging
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec import structs

from nodes import system
from nodes.channels.resolve import Declared, resolve
from nodes.errors import BadInput
from nodes.hints import Hints
from replay.records.reading import subject_of
from replay.records.writing import record_path
from streamer.engine import new_session_id
from streamer.engine.supervisor.loop import Supervisor
from streamer.engine.supervisor.resuming import unfinished
from streamer.engine.wire.orders import File, Live, Order
from streamer.engine.wire.public import MAX_NAME

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clinic:
    """What all live sessions of one engine share."""

    hints: Hints
    records: Path | None  # absolute, since the working folder may go
    duration: float | None = None
    markers: tuple[str, ...] = ()
    streams: tuple[str, ...] = ()  # with as many marker streams, each has its own; else all sessions share them

    def order(self, stream: str, subject: str, hints: Hints | None = None) -> Order:
        if not stream.strip():
            raise BadInput("The stream's name is empty. 'streamer streams' lists the names for --stream.")
        if len(stream) > 10 * MAX_NAME:
            raise BadInput("The stream's name is too long. 'streamer streams' lists the names.")
        _check_name(subject)
        session, markers = new_session_id(), self.markers
        if len(markers) == len(self.streams) > 1:
            markers = tuple(name for name, other in zip(markers, self.streams, strict=True) if other == stream)
        record = str(record_path(self.records, subject, session)) if self.records else None
        own = check_hints(hints) if hints and hints != Hints() else self.hints
        return Order(session, subject, Live(stream, markers, self.duration, record), own)


def check_hints(hints: Hints) -> Hints:
    """Refuses a wrong profile or unit now, rather than when the stream appears."""
    path = hints.device or ""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):  # reading a pipe would never end
        raise BadInput(f"--device {path:.200} is not an ordinary file. Name a profile, or its .toml file.")
    resolve([Declared("Cz")], Hints(device=hints.device, unit=hints.unit))
    if hints.rate is not None and not 0 < hints.rate < math.inf:
        raise BadInput(f"--rate must be a number above 0, not {hints.rate:g}.")
    return structs.replace(hints, device=os.path.abspath(path)) if os.path.isfile(path) else hints


def _check_name(subject: str) -> None:
    if not 0 < len(subject) <= MAX_NAME or not subject.isprintable():
        raise BadInput(f"The subject {subject[:40]!r} must be 1 to {MAX_NAME} printable characters. Change --subject.")


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        system.try_writing(folder)
    except OSError as error:
        if error.errno != errno.ENOSPC:  # that is reported for each session, and scoring goes on
            raise BadInput(
                f"Cannot keep records in {folder}: {error.strerror}. Name another folder with --record."
            ) from error


def start_live(supervisor: Supervisor, clinic: Clinic, subjects: Sequence[str], resume: bool, idle: bool) -> None:
    streams = clinic.streams
    if subjects and len(subjects) != len(streams):
        raise BadInput(f"There are {len(streams)} streams and {len(subjects)} subjects. Give one --subject a --stream.")
    if clinic.records:
        prepare_folder(clinic.records)
    supervisor.order_for = clinic.order
    supervisor.idle = idle
    supervisor.stay = clinic.duration is None or not (streams or resume)
    resumed = _resume(supervisor, clinic, streams, subjects) if resume else set()
    for k, stream in enumerate(streams):
        if stream not in resumed:
            supervisor.sessions.start(clinic.order(stream, subjects[k] if subjects else stream))


def _resume(supervisor: Supervisor, clinic: Clinic, streams: Sequence[str], subjects: Sequence[str]) -> set[str]:
    if clinic.records is None:
        raise BadInput("--resume goes on from session records, and this run keeps none. Pass --record DIR.")
    wanted = dict(zip(streams, subjects, strict=False))
    resumed: set[str] = set()
    timed = []
    models = [branch.model for branch in supervisor.plan.branches]
    for order, status, ended in unfinished(clinic.records, models, streams):
        assert order.live
        if wanted.get(order.live.stream, order.subject) != order.subject and not ended:
            log.warning("The session of '%s' is not resumed: --subject gives its stream to another.", order.subject)
            continue
        log.info("Resuming '%s' on the stream '%s'", order.subject, order.live.stream)
        live = structs.replace(order.live, duration=clinic.duration or order.live.duration)
        supervisor.sessions.start(structs.replace(order, source=live), status, ending=ended)
        timed.append(ended or order.live.duration is not None)
        if not ended:
            resumed.add(live.stream)
    if not timed:
        problem = f"No session in {clinic.records} can be resumed"
        if not (streams or supervisor.idle):
            raise BadInput(f"{problem}. Check --record, or start a new session with --stream.")
        log.warning("%s%s", problem, " for that stream and subject. Starting a new one." if streams else ".")
        supervisor.stay |= not streams
    elif all(timed) and resumed >= set(streams) and not supervisor.idle:
        supervisor.stay = False
    return resumed


def file_orders(files: Sequence[File], subjects: Sequence[str], hints: Hints) -> list[Order]:
    if subjects and len(subjects) != len(files):
        raise BadInput(f"There are {len(files)} files and {len(subjects)} subjects. Give one --subject a file.")
    orders = []
    for k, file in enumerate(files):
        path = Path(file.path)
        if not path.exists():
            raise BadInput(f"There is no file {path}. Check the path.")
        if subjects:
            _check_name(subjects[k])
        subject = subjects[k] if subjects else subject_of(path)
        orders.append(Order(new_session_id(), subject, file, hints))
    return orders
