"""The demo: all of it simulated, and confined to this machine."""

import logging
import secrets
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from nodes.errors import BadInput
from nodes.hints import Hints
from replay.cohorts import read_cohort
from replay.playing import play
from replay.simulator import Simulated, simulate, write_cohort
from streamer.engine.supervisor.loop import Supervisor
from streamer.engine.supervisor.orders import Clinic
from streamer.graph.config import load_graph
from streamer.study.training import train_model

log = logging.getLogger(__name__)
_SUBJECTS, _SECONDS, _LABEL = 24, 60, "slowed"


def _new_subject() -> Simulated:
    return simulate(1000, _LABEL, _SECONDS, artifact_every=25)


def write_files(folder: Path) -> tuple[Path, Path]:
    """The demo's cohort table and new subject."""
    try:
        if folder.exists() and any(folder.iterdir()):
            raise BadInput(f"{folder} is not empty. Name a new folder, so that nothing is overwritten.")
        return write_cohort(folder, _SUBJECTS), _new_subject().write_edf(folder / "new.edf")
    except OSError as error:
        raise BadInput(f"Cannot write to {folder}: {error.strerror}. Name another folder.") from error


class Demo:
    def __init__(self, speed: float) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="streamer-demo-")
        self._stream, self._stop = f"simulated-{secrets.token_hex(3)}", threading.Event()
        subject = _new_subject().recording
        self._player = threading.Thread(target=play, args=(subject, self._stream, self._stop, speed), daemon=True)

    def __enter__(self) -> "Demo":
        return self

    def __exit__(self, *error: object) -> None:
        self._stop.set()
        if self._player.is_alive():
            self._player.join()
        self._folder.cleanup()

    def train(self, progress: Callable[[str, int, int], None]) -> Path:
        folder = Path(self._folder.name)
        log.info("Training on %d simulated subjects, half 'typical' and half 'slowed'.", _SUBJECTS)
        log.info("Their rhythms differ so plainly that the audit will suspect a confound.")
        entries = read_cohort(write_cohort(folder, _SUBJECTS))
        train_model(entries, load_graph("mi-kernel"), Hints(), progress=progress).save(folder / "simulated.model")
        return folder / "simulated.model"

    def begin(self, supervisor: Supervisor) -> None:
        log.info("Playing %d s of a new simulated '%s' subject over LSL, on this machine only.", _SECONDS, _LABEL)
        self._player.start()
        supervisor.sessions.start(Clinic(Hints(), None, _SECONDS).order(self._stream, "simulated"))
