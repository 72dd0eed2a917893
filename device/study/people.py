"""Finding out whose recordings are whose."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from protocols import recordings
from protocols.errors import BadInput

_RUN = re.compile(r"[-_ ]*(?<![a-z])(run|r|day|session|ses)[-_ ]?\d+.*$", re.IGNORECASE)


def find(names: Sequence[str]) -> dict[str, list[str]]:
    """Each person's recordings. Those that are named singly are all of one person.

    A folder of people has a folder for each, or files such as `p01-run1.edf` and `S001R04.edf`.
    """
    folders = [Path(name) for name in names if _is_collection(Path(name))]
    single = [name for name in names if Path(name) not in folders]
    people = {_person(recordings.paths(single[0])[0]): single} if single else {}
    for folder in folders:
        found = _people_in(folder)
        if not found:
            raise BadInput(f"There are no recordings in {folder}. Check the path.")
        for name, own in found.items():
            people[f"{folder.name}/{name}" if name in people else name] = own
    return people


def _people_in(folder: Path) -> dict[str, list[str]]:
    people = defaultdict(list)
    for run, name in _runs_in(folder).items():
        people[_person(run) if _RUN.search(run.stem) or run.is_file() else folder.name].append(name)
    for inner in filter(_is_collection, sorted(folder.iterdir())):
        if own := _runs_in(inner):
            people[inner.name] = list(own.values())
    return people


def _runs_in(folder: Path) -> dict[Path, str]:
    """Two files that differ only in their ending are the EEG and the NIRS of one run."""
    by_stem = defaultdict(list)
    for path in sorted(folder.iterdir()):
        if recordings.is_recording(path) and not path.name.startswith("."):
            by_stem[path.stem].append(path)
    return {paths[0]: "+".join(map(str, paths)) for paths in by_stem.values()}


def _is_collection(path: Path) -> bool:
    return path.is_dir() and not recordings.is_recording(path)


def _person(path: Path) -> str:
    return _RUN.sub("", path.stem) or path.resolve().parent.name
