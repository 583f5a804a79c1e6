"""A trained model, and its file: a ZIP archive of `model.json` and one `.npy` an array. No pickle."""

import hashlib
import io
import json
import logging
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from nodes.errors import BadInput
from nodes.node import Fitted
from nodes.scorer import Scorer
from nodes.signal.montage import Montage
from nodes.signal.resample import Resample
from replay.atomic import replacing
from streamer.graph.editions import as_trained
from streamer.graph.graph import Graph, Step, build_graph
from streamer.graph.pinning import pin_like

log = logging.getLogger(__name__)
FORMAT, VERSION = "eeg-streamer model", 2
MAX_BYTES = 1 << 30


class _Header(msgspec.Struct):
    format: str
    version: int


class _Part(msgspec.Struct):
    values: dict[str, Any]
    arrays: list[str]


class _Manifest(_Header):
    id: str
    config: str
    graph: dict[str, Any]
    classes: tuple[str, ...]
    fitted: dict[str, _Part]
    history: dict[str, Any]
    digest: str = ""  # format 1 has none, but its id ends with the start of one


@dataclass(frozen=True, eq=False)
class Model:
    """What `train` and `load` return. Its public parts are `id`, `classes`, `channels`, `rate` and `save`."""

    graph: Graph
    classes: tuple[str, ...]
    fitted: dict[str, Fitted]  # by node
    history: dict[str, Any] = field(default_factory=dict)  # plain JSON: who it was trained on, and with what warnings
    saved_id: str = ""

    @cached_property
    def id(self) -> str:
        """The config's name and a digest of all that training chose."""
        return self.saved_id or f"{self.graph.name}-{_digest(self.graph.table(), self.classes, self.fitted)[:8]}"

    @property
    def channels(self) -> tuple[str, ...]:
        return self._step(Montage).settings.channels

    @property
    def rate(self) -> float:
        return self._step(Resample).settings.rate

    def _step(self, cls: Any) -> Step:
        step = self.graph.find(cls)
        assert step, "training refuses a graph without this node"
        return step

    def with_settings(self, changes: Mapping[str, Any]) -> "Model":
        return self._with(self.graph.with_settings(changes))

    def with_graph(self, graph: Graph) -> "Model":
        """The model in a config with other sinks or placing. What training filled in is taken from the model."""
        model = self._with(pin_like(as_trained(graph, self.graph), self.graph))
        for name in model.fitted:  # a copy made for its outlet must not loosen the verdict unnoticed
            had, has = (msgspec.structs.asdict(one.graph.steps[name].settings) for one in (self, model))
            for key in (key for key in had if had[key] != has.get(key)):
                log.warning("The config has %s.%s = %s, where the model had %s.", name, key, has.get(key), had[key])
        return model

    def _with(self, graph: Graph) -> "Model":
        scorer = self._step(Scorer)
        for step in (scorer, *self.graph.upstream(scorer.name)):
            other = graph.steps.get(step.name)
            if step.inputs and (other is None or replace(other, process=step.process) != step):
                raise BadInput(
                    f"The model was trained through the node '{step.name}' of '{self.graph.name}', so that node and "
                    "its settings are fixed. Leave the change out, or train again with it."
                )
        fitted = {name: part for name, part in self.fitted.items() if name in graph.steps}
        trained = {self.graph.steps[name].cls for name in self.fitted}
        if untrained := [s.name for s in graph.steps.values() if s.cls in trained and s.name not in fitted]:
            raise BadInput(
                f"The model holds nothing for the node '{untrained[0]}'. Keep the names that it was trained with."
            )
        return replace(self, graph=graph, fitted=fitted, saved_id=self.id)

    def save(self, path: str | os.PathLike[str]) -> None:
        with replacing(Path(path)) as scratch:
            scratch.write_bytes(self.to_bytes())

    def to_bytes(self) -> bytes:
        parts = {node: _Part(fitted.values, list(fitted.arrays)) for node, fitted in self.fitted.items()}
        table = self.graph.table()
        digest = _digest(table, self.classes, self.fitted)
        manifest = _Manifest(
            FORMAT, VERSION, self.id, self.graph.name, table, self.classes, parts, self.history, digest
        )
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(zipfile.ZipInfo("model.json"), msgspec.json.format(msgspec.json.encode(manifest)))
            for node, fitted in self.fitted.items():
                for name, array in fitted.arrays.items():
                    with archive.open(zipfile.ZipInfo(f"{node}/{name}.npy"), "w") as entry:
                        np.lib.format.write_array(entry, array, allow_pickle=False)
        if buffer.tell() > MAX_BYTES:
            raise BadInput("The model would be larger than 1 GiB, the limit. Train on fewer or shorter recordings.")
        return buffer.getvalue()


def load(path: str | os.PathLike[str]) -> Model:
    """Reads a model file. Raises `BadInput` if it is missing, damaged or from a newer release."""
    try:
        with open(path, "rb") as file:
            return _read(file, str(path))
    except OSError as error:
        raise BadInput(
            f"Cannot read the model {path}: {error.strerror}. Check the path, or make one with 'streamer train'."
        ) from error


def _read(file: Any, name: str) -> Model:
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise BadInput(f"The model {name} is larger than 1 GiB, the limit. Is it the right file?")
            text = archive.read("model.json")
            header = msgspec.json.decode(text, type=_Header)
            if header.format == FORMAT and header.version > VERSION:
                raise BadInput(
                    f"The model {name} has format version {header.version}, and this release reads up to {VERSION}. "
                    "Upgrade eeg-streamer."
                )
            manifest = msgspec.json.decode(text, type=_Manifest)
            fitted = {
                node: Fitted(manifest.classes, {key: _array(archive, node, key) for key in part.arrays}, part.values)
                for node, part in manifest.fitted.items()
            }
            # The archive's checksums cover each part alone. This shows that the parts belong together.
            digest = _digest(manifest.graph, manifest.classes, fitted, manifest.version)
            if digest != manifest.digest and (manifest.version > 1 or digest[:8] != manifest.id[-8:]):
                raise ValueError("its parts are not those that were saved together")
    except BadInput:
        raise
    except Exception as error:  # zipfile and numpy each have many ways to object to damage
        raise BadInput(
            f"{name} is damaged, or is not an eeg-streamer model ({error}). Restore it from a copy, or train again."
        ) from error
    return Model(build_graph(manifest.config, manifest.graph), manifest.classes, fitted, manifest.history, manifest.id)


def _digest(table: dict[str, Any], classes: tuple[str, ...], fitted: dict[str, Fitted], version: int = VERSION) -> str:
    digest = hashlib.sha256(json.dumps([table, classes]).encode())
    for node, part in fitted.items():
        digest.update(json.dumps(part.values).encode())
        for name, array in part.arrays.items():
            digest.update(f"{node}/{name} {array.dtype.str} {array.shape}".encode() if version > 1 else b"")
            digest.update(array.tobytes())
    return digest.hexdigest()


def _array(archive: zipfile.ZipFile, node: str, name: str) -> np.ndarray:
    with archive.open(f"{node}/{name}.npy") as entry:
        array = np.lib.format.read_array(entry, allow_pickle=False)
        if entry.read(1):  # reading to the end also checks the CRC
            raise ValueError(f"{name} is longer than its header says")
        return array
