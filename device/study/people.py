"""Grouping recordings by person, from the names of their files and folders."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from protocols import recordings
from protocols.errors import BadInput

log = logging.getLogger(__name__)

_RUN = re.compile(r"(?<=.)[-_ ]*(?<![a-z])((run|r|day|session|ses)[-_ ]?\d+|idle|rest).*$", re.I)
_NAMELESS = re.compile(r"(run|day|session|ses)[-_ ]?\d+|idle|rest|calibration|\d{6}_.*", re.I)
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_NOTES = re.compile(r"(events|channels|electrodes|optodes|participants|scans|readme|notes)$", re.I)


def find(names: Sequence[str]) -> dict[str, list[str]]:
    """Return each person's recordings. All that are named one by one belong to one person.

    A folder of people has a folder for each, or files such as `p01-run1.edf` and `S001R04.edf`.
    """
    folders = [Path(name) for name in names if _is_collection(Path(name))]
    single = [name for name in names if Path(name) not in folders]
    whose = list(dict.fromkeys(_person(recordings.paths(name)[0]) for name in single))
    if len(whose) > 1:
        log.warning(
            "Treating %s as one person. To study several people, name their folder.",
            ", ".join(whose),
        )
    people = {whose[0]: single} if single else {}
    for folder in folders:
        found = _people_in(folder)
        if not found:
            raise BadInput(f"There are no recordings in {folder}. Check the path.")
        for name, own in found.items():
            people[f"{folder.name}/{name}" if name in people else name] = own
            log.info("%s: %s", name, ", ".join(run.replace(f"{folder}/", "") for run in own))
    return people


def _people_in(folder: Path) -> dict[str, list[str]]:
    people = defaultdict(list)
    for run, name in _runs_in(folder).items():
        people[_person(run)].append(name)
    for inner in filter(_is_collection, sorted(folder.iterdir())):
        if own := _runs_in(inner):
            people[inner.name] += own.values()
    return people


def _runs_in(folder: Path) -> dict[Path, str]:
    """Return a folder's runs. Two files that differ only in their ending are one run."""
    by_stem = defaultdict(list)
    for path in sorted(folder.iterdir()):
        if recordings.is_recording(path) and not _is_collection(path) and path.name[0] != ".":
            by_stem[re.sub("_(eeg|nirs)$", "", path.stem)].append(path)
    # A table beside other recordings is a note on them.
    runs = [own for own in by_stem.values() if any(p.suffix.lower() not in _TABLES for p in own)]
    runs = runs or [own for stem, own in by_stem.items() if not _NOTES.search(stem)]
    return {paths[0]: "+".join(map(str, paths)) for paths in runs}


def _is_collection(path: Path) -> bool:
    """Return whether a path is a folder of recordings, and not one recording such as a journal."""
    if not path.is_dir():
        return False
    inside = [each for each in path.iterdir() if each.is_file() and recordings.is_journal(each)]
    return not recordings.is_recording(path) or not all(each.stem.isdecimal() for each in inside)


def _person(path: Path) -> str:
    nameless = _NAMELESS.fullmatch(path.stem)
    return path.resolve().parent.name if nameless else _RUN.sub("", path.stem)
