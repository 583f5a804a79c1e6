"""Appending to a session record, whatever the disk does."""

import errno
import logging
import os
import threading
import time
import unicodedata
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from nodes.messages import Message
from replay.records.blocks import MAGIC, PREAMBLE, VERSION, frame
from replay.records.contents import DEVICE, HEADER, LOSS, RESULT, SAMPLE_KINDS, Header, encode_event
from replay.records.file import RecordFile
from replay.records.reading import SUFFIX
from replay.records.state import NEXT, RecordState, RecordStatus

log = logging.getLogger(__name__)
MAX_WAITING_BYTES = 128 << 20  # about 45 minutes of 19 channels at 500 Hz
CHECK_SECONDS = 1.0  # between syncs, looks at the file, and tries of a disk that refuses
CLOSE_SECONDS = 10.0
_PROMPT_SECONDS = 0.5  # for which an event waits to be written
_BLOCKED_SECONDS = 2.0
_SYNC_BLOCKED_SECONDS = 10.0  # a busy disk may well take a few
_TRIES = 3  # of a file that gives errors, before another is begun
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)


def record_path(folder: Path, subject: str, session: str) -> Path:
    """A name that any file system takes. The header holds the subject's name in full."""
    kept = "".join(c if unicodedata.category(c)[0] in "LNM" or c == "-" else "_" for c in subject)
    return folder / f"{session}_{kept[:40]}{SUFFIX}"


class RecordWriter:
    """Blocks queue for a thread that alone touches the file, so no method raises or waits long. See `status`."""

    def __init__(self, path: Path, header: Header, file: RecordFile | None = None, number: int = 0) -> None:
        """With `file`, goes on in that, after its `number` events."""
        self.file = file
        self.number = number  # of the next event
        self.stored = number  # every event before this one has left the queue
        self._path, self._session = path, header.session
        self._opening = PREAMBLE.pack(MAGIC, VERSION) + 2 * frame(HEADER, 0, 0.0, msgspec.json.encode(header))
        self._state, self._fault = RecordState.WRITING, ""
        self._queue: deque[tuple[int, bytes]] = deque()  # each block, and the count of events once it is written
        self._queued_bytes = 0
        self._offset = 0  # bytes of the first block that are in the file
        self._changed = threading.Condition()
        self._swapping = threading.Lock()  # keeps the file open while it is synced
        self._busy_since: float | None = None
        self._syncing_since: float | None = None
        self._behind = False  # an event was not written promptly, and the queue has not emptied since
        self._proven = True  # the file has taken a block since it replaced another
        self._closing, self._settled = threading.Event(), threading.Event()
        threading.Thread(target=self._write_on, daemon=True, name=f"write {path.name}").start()
        threading.Thread(target=self._sync_on, daemon=True, name=f"sync {path.name}").start()

    @property
    def path(self) -> Path:
        return self.file.path if self.file else self._path

    @property
    def loss(self) -> str | None:
        return self._fault if self._state == RecordState.INCOMPLETE else None

    def status(self) -> RecordStatus:
        with self._changed:
            if _longer(self._busy_since, _BLOCKED_SECONDS) or _longer(self._syncing_since, _SYNC_BLOCKED_SECONDS):
                self._become(RecordState.WAITING, "the disk does not answer")
            return RecordStatus(self._state, str(self.path), self._fault or None)

    def add_event(self, event: Message, t: float) -> None:
        """Returns once the system has it, so that killing us loses nothing that was scored; unless the disk is slow."""
        kind, payload = encode_event(event)
        with self._changed:
            self.number += 1
            if kind in SAMPLE_KINDS and self._queued_bytes > MAX_WAITING_BYTES:
                self.lose("the disk refused for too long, and signal was dropped")
                return
            self._add(frame(kind, self.number - 1, t, payload))
            if not self._behind:
                self._behind = not self._changed.wait_for(lambda: self.stored == self.number, _PROMPT_SECONDS)

    def add_result(self, topic: str, payload: dict[str, Any], t: float) -> None:
        with self._changed:
            self._add(frame(RESULT, self.number, t, msgspec.json.encode([topic, payload])))

    def add_device(self, identity: dict[str, str], t: float) -> None:
        """The device is known by `identity` from here on."""
        with self._changed:
            self._add(frame(DEVICE, self.number, t, msgspec.json.encode(identity)))

    def lose(self, fault: str) -> None:
        """The record says so too, for an engine that resumes it."""
        with self._changed:
            if not self.loss:
                self.add_result(LOSS, {"session": self._session, "model": None, "seq": 0, "record_error": fault}, 0.0)
            self._become(RecordState.INCOMPLETE, fault)

    def close(self) -> None:
        """If the disk fails now, the record is incomplete. What waits is still saved, should it recover in our time."""
        with self._changed:
            self._closing.set()
            self._changed.notify_all()
        if not self._settled.wait(CLOSE_SECONDS):
            self._become(RecordState.INCOMPLETE, "the disk does not answer")
            protecting = threading.Thread(target=self._leave_unfinished, daemon=True)  # that may block too
            protecting.start()
            protecting.join(_PROMPT_SECONDS)

    def _become(self, state: RecordState, fault: str = "") -> None:
        with self._changed:
            if state in NEXT[self._state]:
                self._state, self._fault = state, fault

    def _add(self, block: bytes) -> None:
        self._queue.append((self.number, block))
        self._queued_bytes += len(block)
        self._changed.notify_all()

    def _write_on(self) -> None:
        check_at, failures, outgrown = 0.0, 0, False
        while True:
            last, self._busy_since = self._closing.is_set(), time.monotonic()
            broken = False
            try:
                if last or self._busy_since >= check_at:
                    check_at = self._busy_since + CHECK_SECONDS
                    broken = self._proven and failures >= (1 if last or outgrown else _TRIES)
                    self._secure_file(broken, outgrown)
                self._flush()
            except OSError as error:
                # If no other file can be had, the old one gets more tries.
                check_at, failures = 0.0, 0 if broken or error.errno in _NO_ROOM else failures + 1
                outgrown = error.errno == errno.EFBIG  # FAT32 allows 4 GB
                self._refused(_reason(error), last)
                continue
            failures, outgrown, self._busy_since = 0, False, None
            self._become(RecordState.WRITING)
            if last:
                return self._finish()
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closing.is_set(), CHECK_SECONDS)

    def _refused(self, reason: str, last: bool) -> None:
        self._busy_since = None
        self._become(RecordState.INCOMPLETE if last else RecordState.WAITING, reason)
        if not last:
            self._closing.wait(CHECK_SECONDS)
            return
        self._leave_unfinished()
        time.sleep(CHECK_SECONDS)

    def _leave_unfinished(self) -> None:
        """It lacks its end, and `--resume` must not take it for a session that goes on."""
        if file := self.file:
            file.protect(True)
        self._settled.set()

    def _finish(self) -> None:
        self._sync()
        with suppress(OSError):
            self._flush()  # the note that this sync failed
        self._become(RecordState.WRITING)  # if that sync was slow
        if self._settled.is_set() and self.file:
            self.file.protect(False)
            log.info("What was waiting for %s has been written after all.", self.path)
        self._swap(None)
        self._become(RecordState.CLOSED)
        self._settled.set()

    def _flush(self) -> None:
        assert self.file
        while self._queue:
            number, block = self._queue[0]
            self._offset += self.file.append(block[self._offset :])
            if self._offset == len(block):
                with self._changed:
                    self._queue.popleft()
                    self._offset, self.stored, self._proven = 0, number, True
                    self._queued_bytes -= len(block)
                    self._behind &= bool(self._queue)
                    self._changed.notify_all()
            self._busy_since = time.monotonic()

    def _secure_file(self, broken: bool, outgrown: bool) -> None:
        """Sees to it that a file on the disk holds all that was written, or failing that, takes what comes next."""
        old = self.file
        if old and not broken and not old.tampered() and old.follow():
            return
        new = RecordFile.create(self.path)
        try:
            if not (copied := bool(old and not outgrown and _copied(old, new))):
                # What could be read of a deleted file is all that is left of it.
                read = os.fstat(new.descriptor).st_size if old and old.path == new.path else 0
                new.cut(read if read > len(self._opening) else 0)
                while new.size < len(self._opening):
                    new.append(self._opening[new.size :])
                self._offset = 0
                if old:
                    why = "is as large as the disk allows" if outgrown else "was damaged or out of reach"
                    self.lose(f"its earlier part {why}, and it goes on in {new.path.name}")
        except OSError:
            new.discard()
            raise
        self._swap(new)
        self._proven = not old
        if old and copied and broken and old.path != new.path:
            with suppress(OSError):
                os.fsync(new.descriptor)
                old.path.unlink()  # or the session would be listed twice

    def _swap(self, new: RecordFile | None) -> None:
        with self._swapping:
            old, self._path, self.file = self.file, self.path, new
            try:
                if old:
                    old.close()
            except OSError as error:  # a network drive may report a failed write no sooner
                if not new:
                    self.lose(_reason(error))

    def _sync_on(self) -> None:
        while not self._closing.wait(CHECK_SECONDS):
            self._sync()

    def _sync(self) -> None:
        """Guards against a power cut. The system reports a failure once, and may drop the blocks that it was about."""
        with self._swapping:
            self._syncing_since = time.monotonic()
            try:
                if self.file:
                    os.fsync(self.file.descriptor)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems have no sync
                    self.lose(f"{_reason(error)} while it was synced, so some of it may not be on the disk")
            self._syncing_since = None


def _longer(since: float | None, seconds: float) -> bool:
    return since is not None and time.monotonic() - since > seconds


def _copied(old: RecordFile, new: RecordFile) -> bool:
    for attempt in range(_TRIES):
        time.sleep(CHECK_SECONDS if attempt else 0.0)
        try:
            if old.tampered():
                break
            new.cut(0)
            new.copy_from(old)
            return True
        except OSError as error:
            if error.errno in _NO_ROOM:
                raise
    return False


def _reason(error: OSError) -> str:
    return error.strerror or str(error)
