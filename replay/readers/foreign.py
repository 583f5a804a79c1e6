"""Says what a file is, when it is nothing that we read."""

import re
from pathlib import Path

from replay.paths import beside, ending
from replay.readers.contents import Unreadable

_EXPORT = "which we do not read. Export it as EDF."
_NO_EEG = "which holds no EEG. Choose the EEG recording."
_MEG = "which we do not read. If it has EEG channels, save them from mne as FIF."
_UNPACK = "Unpack it, and name the recording inside."
_HEXADECIMAL = rb"(%[^\r\n]*\r?\n|[0-9A-F]{8}\r?\n|\r?\n)*[0-9A-F]{2}(?=.*[A-F])(,[0-9A-F]{6}){8}"
# These hold whatever the file's name.
_SIGNATURES = {
    rb"\Z": "empty. Copy or export it again.",
    rb"version https://git-lfs|/annex/objects/": "only a pointer. Fetch it with 'git lfs pull' or 'datalad get'.",
    rb"SR_RESEARCH|\*\* CONVERTED FROM .*\.edf": f"an EyeLink eye tracker's file, {_NO_EEG}",
    rb"BOXY\.EXE": f"a BOXY optical recording, {_NO_EEG}",
    rb"\* MICROMED": f"a Micromed recording, {_EXPORT}",
    rb"POLY SAMPLE FILE": f"a TMSi Poly5 recording, {_EXPORT}",
    rb"Embla data file": f"an Embla recording, {_EXPORT}",
    rb"(?s).{128}DICM": f"a DICOM file, {_EXPORT}",
    rb"NEURALSG": f"a Blackrock NSx file of version 2.1, {_EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype )?html": "a web page, as a failed download leaves. Fetch it again.",
    _HEXADECIMAL: "an OpenBCI SD card's file, in hexadecimal. Convert it with the OpenBCI GUI.",
}
# These hold where no reader claims the file.
_ENDINGS = {
    ".e": f"a Nicolet (Natus) .e recording, {_EXPORT}",
    ".erd .ent .etc .stc .snc": f"part of a Natus (XLTEK) study, {_EXPORT}",
    ".trc .vwr": f"a Micromed recording, {_EXPORT}",
    ".eas .ezdata .arc": f"a Cadwell recording, {_EXPORT}",
    ".sdy .slp .rda": f"part of a Compumedics study, {_EXPORT}",
    ".sig .sts": f"a Stellate Harmonie recording, {_EXPORT}",
    ".ebm": f"an Embla recording, {_EXPORT}",
    ".poly5 .s00": f"a TMSi recording, {_EXPORT}",
    ".ov": f"an OpenViBE recording, {_EXPORT}",
    ".acq": f"a BIOPAC AcqKnowledge recording, {_EXPORT}",
    ".smr .smrx": f"a CED Spike2 recording, {_EXPORT}",
    ".besa .foc .fsg .mul .avr": f"a BESA file, {_EXPORT}",
    ".nwb": f"a Neurodata Without Borders file, {_EXPORT}",
    ".h5 .hdf5": f"an HDF5 file, such as g.tec's g.Recorder writes, {_EXPORT}",
    ".hea": f"a WFDB record's header, {_EXPORT}",
    ".mef": f"a channel of MEF 2, {_EXPORT}",
    ".easy": "Neuroelectrics' text export. Name the .nedf or .edf file that was saved with it.",
    ".avg": "a Neuroscan average. Use the continuous .cnt file that it was made from.",
    ".study": "an EEGLAB study. Name one of its .set files.",
    ".nev": "the events of a Blackrock or Neuralynx recording. Name its .ns file, or its folder.",
    ".con .sqd": f"a KIT (Yokogawa) MEG recording, {_MEG}",
    ".ds .meg4 .res4": f"a CTF MEG recording, {_MEG}",
    ".snirf .nirs .wl1 .wl2": f"a near-infrared (fNIRS) recording, {_NO_EEG}",
    ".xlsx .xls .ods": "a spreadsheet. If it holds samples, save it as CSV.",
    ".zip .7z .rar .tar .mfz": f"an archive. {_UNPACK}",
}
_BY_ENDING = {one: what for endings, what in _ENDINGS.items() for one in endings.split()}


def refuse_foreign(path: Path, head: bytes, is_claimed: bool) -> None:
    """`head` is the file's first bytes, and `is_claimed` whether one of our readers goes by its name."""
    if not path.is_dir():
        for signature, what in _SIGNATURES.items():
            if re.match(signature, head):
                raise Unreadable(f"it is {what}")
    if ending(path) == ".dat" and beside(path, path.stem + ".hea"):
        raise Unreadable(f"it is a WFDB record, {_EXPORT}")
    if not is_claimed and (known := _BY_ENDING.get(ending(path)) or _by_contents(path, head)):
        raise Unreadable(f"it is {known}")


def _by_contents(path: Path, head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b"):
        return f"compressed with gzip. {_UNPACK}"
    if ending(path) != ".eeg":
        return None
    if head.startswith(b"Version 3"):
        return "a Neuroscan epoch file. Use the continuous .cnt file that it was cut from."
    if beside(path, path.stem + ".erd", path.stem + ".ent", path.stem + ".stc"):
        return _BY_ENDING[".erd"]
    if beside(path, path.stem + ".vmrk"):
        return f"BrainVision's samples, whose header, {path.stem}.vhdr, is missing. Keep the files together."
    return (
        f"an .eeg file that does not say who made it. If it is BrainVision's, put {path.stem}.vhdr beside it; if it is "
        "from Mitsar's WinEEG or another program, export it as EDF."
    )
