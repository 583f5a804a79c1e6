"""`replay --report`: the monitor's summary of each recording, in one file."""

import codecs
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from nodes.errors import BadInput
from nodes.hints import Hints
from replay.atomic import replacing
from replay.readers import open_recording
from replay.records.reading import is_record, read_header
from replay.selection import Selection
from replay.timeline import trace
from streamer.model import Model, load
from streamer.monitor.document import document
from streamer.monitor.history import TOPICS, History
from streamer.monitor.session import Session
from streamer.monitor.views import sheet
from streamer.study.features import open_take
from streamer.study.notices import collected, each_once
from streamer.study.outputs import check_output

log = logging.getLogger(__name__)
_SLACK_SECONDS = 0.5


def _check(path: Path, inputs: Sequence[Path]) -> None:
    """A report replaces nothing but another page."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise BadInput(f"The report is a web page, so its name must end in .html, unlike {path}. Change --report.")
    check_output(path, inputs)
    with suppress(FileNotFoundError), path.open("rb") as file:
        if file.read(1024).removeprefix(codecs.BOM_UTF8).lstrip()[:1] not in (b"<", b""):
            raise BadInput(f"{path} is no web page, and would be overwritten. Choose another path.")


class Report:
    """Hears a replay as a subscriber would. `options` are the flags that bear on its results, as typed."""

    def __init__(
        self, path: Path, files: list[Path], models: list[Path], selection: Selection, hints: Hints, options: str
    ) -> None:
        _check(path, [*files, *models])
        self._path, self._models = path, [load(model) for model in models]
        self._selection, self._hints, self._options = selection, hints, options
        self._history = History(max_finished=None)

    def hear(self, topic: str, message: dict[str, Any]) -> None:
        if topic in TOPICS:
            self._history.add({**message, "topic": topic})

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Writes when the block ends, however it ends: a refusal is an answer too."""
        with each_once():  # each file is opened here as well as in the engine
            try:
                yield
            finally:
                if sheets := [self._sheet(session) for session in self._history.sessions.values()]:
                    with replacing(self._path) as scratch:
                        scratch.write_bytes(document(sheets))
                    log.info("Wrote %s", self._path)

    def _sheet(self, session: Session) -> dict[str, Any]:
        session.unlist()
        made, path = sheet(session), Path(session.health["source"])
        card = made["card"]
        with collected() as warnings, suppress(BadInput):  # a file that is gone by now has still been scored
            if card["state"] != "refused":
                card |= self._about_file(path, card["t"])

        def short(text: str | None) -> str | None:
            """Reports are passed around, so they do not say where the file lies."""
            return text and text.replace(str(path), path.name)

        card |= {"replayed": True, "options": self._options, "source": path.name}
        card |= {"error": short(card["error"]), "warnings": [short(warning) for warning in warnings]}
        for result in card["results"]:
            result["reason"] = short(result["reason"])
        return made

    def _about_file(self, path: Path, replayed: float) -> dict[str, Any]:
        recording = open_recording(path, self._hints, self._selection)
        end = trace(recording.blocks(), recording.signal.rate).end
        digests = {open_take(path, part, self._hints, path.name).digest for part in {self._selection, Selection()}}
        return {
            "recorded": datetime.fromisoformat(read_header(path).started).timestamp() if is_record(path) else None,
            "cut_from": end if replayed < end - _SLACK_SECONDS else None,
            "trained_into": [model.id for model in self._models if _holds(model, digests)],
        }


def _holds(model: Model, digests: set[str]) -> bool:
    return any(digests.intersection(subject["recordings"]) for subject in model.history.get("subjects", ()))
