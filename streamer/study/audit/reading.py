"""Surveys a cohort's recordings on the workers, and keeps the results by content."""

import hashlib
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from msgspec import Struct

from nodes.channels.profiles import load_profile
from nodes.codec import decode, encode
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.scorer import Map
from replay.cohorts import Entry
from replay.readers import content_digest, open_recording
from streamer.study import cache
from streamer.study.audit.survey import Survey, survey
from streamer.study.features import code_digests
from streamer.study.notices import collected, unreadable

log = logging.getLogger(__name__)


class _Outcome(Struct):
    survey: Survey | None = None
    warnings: list[str] = []
    fault: str | None = None


def read_surveys(entries: Sequence[Entry], hints: Hints, run: Map) -> tuple[list[str], list[Survey]]:
    """Each entry's content digest and survey. Raises one `BadInput` that names every recording that does not open."""
    own_code = [hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(Path(__file__).parent.glob("*.py"))]
    recipe = cache.key_of(code_digests(()), own_code, hints, repr(hints.device and load_profile(hints.device)))
    digests, keys, faults = [], [], []
    missing: dict[str, tuple[Entry, str]] = {}
    found: dict[str, _Outcome] = {}
    for entry in entries:
        try:
            digests.append(content_digest(entry.source))
        except BadInput as error:
            faults.append(str(error))
            continue
        keys.append(key := cache.key_of(recipe, digests[-1], entry.selection))
        if data := cache.fetch(key):
            found[key] = decode(data, _Outcome)
        else:
            # A cluster's workers start in another folder.
            source = Path(entry.source).absolute() if isinstance(entry.source, str | os.PathLike) else entry.source
            missing[key] = replace(entry, source=source), digests[-1]

    job = partial(_survey_bytes, hints)
    for (key, task), data in zip(missing.items(), run(job, list(missing.values())), strict=True):
        data = data or job(task) or encode(_Outcome(fault=f"{task[0].source} changed while it was being read."))
        found[key] = outcome = decode(data, _Outcome)
        if outcome.fault:
            faults.append(outcome.fault)
        else:
            cache.store(key, data)
    if missing:
        cache.trim()
    if faults:
        raise unreadable(faults, len(entries))
    for warning in dict.fromkeys(warning for key in keys for warning in found[key].warnings):
        log.warning("%s", warning)
    return digests, [found[key].survey or Survey() for key in keys]


def _survey_bytes(hints: Hints, task: tuple[Entry, str]) -> bytes | None:
    """None where this machine has no such file, so that the caller reads it."""
    entry, digest = task
    try:
        if isinstance(entry.source, Path) and content_digest(entry.source) != digest:
            return None
    except (BadInput, OSError):
        return None
    try:
        with collected() as warnings:
            found = survey(open_recording(entry.source, hints, entry.selection))
    except BadInput as error:
        name = entry.source.name if isinstance(entry.source, Path) else f"the recording of {entry.subject}"
        return encode(_Outcome(fault=str(error) if name in str(error) else f"{name}: {error}"))
    return encode(_Outcome(found, warnings))
