"""The contents of a device's backup.

Listing them changes nothing, so it is safe while the device runs.

The console's key and certificate stay behind, so that a lost backup cannot arm the device. So do
the journal, which is large, and the consent to flicker, which a new screen has to ask for again.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from device import config as configuration
from device.backup import archive, layout
from device.calibration import folder as calibration_folder
from device.calibration import model_store
from device.config import Config, preferences
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import history, leftovers, lessons, lockouts, sayings, talk_file
from protocols.wording import counted, listed


class Contents(NamedTuple):
    """All that goes into one backup."""

    config: Config
    name: str  # of the configuration's file
    text: bytes  # of that file, with its paths changed to lie inside its folder
    files: dict[str, Path]  # all the others, by their names in the backup
    size_bytes: int
    gaps: tuple[str, ...]  # a sentence for each thing that is missing or damaged
    programs: list[Path]  # that have to be installed on the new card

    def blocks(self) -> Iterator[bytes]:
        return archive.blocks(self.name, self.text, self.files, self.gaps)


def of(path: Path) -> Contents:
    """Return the contents of a backup of the device whose configuration is at `path`."""
    config, name = configuration.load(path), path.resolve().name
    try:
        laid = layout.of(path, config)
        files = dict(_files(config, laid))
        size_bytes = sum(map(_size, files.values()))
        gaps = (*_gaps(config, laid.files),)
    except OSError as error:
        raise archive.unreadable(error.filename or path, error) from error
    if odd := [each for each in (name, *files) if each.encode(errors="replace").decode() != each]:
        raise BadInput(f"The name {odd[0]} is not UTF-8 text. Rename that file.")
    if len(files) >= archive.MOST_FILES:
        raise BadInput(
            f"A backup holds at most {archive.MOST_FILES} files. Move other things out of "
            f"{config.calibration.folder}."
        )
    return Contents(config, name, laid.text, files, size_bytes, gaps, laid.programs)


def summary(config: Config) -> str:
    """Return in words what a device has of its wearer, as in "the model and 2 calibrations"."""
    state = Path(config.state)
    has_board = preferences.edits_on_disk(state) or (config.board and config.board.file)
    calibrations = len(calibration_folder.folders(Path(config.calibration.folder)))
    days = len(history.sizes(history.folder_in(state)))
    parts = {
        "the model": Path(config.model).is_file(),
        counted(calibrations, "calibration"): calibrations,
        "the board": has_board,
        "the wearer's own words": any(sayings.folder_in(state).glob("*.jsonl")),
        f"{counted(days, 'day')} of history": days,
    }
    return listed([part for part, is_there in parts.items() if is_there]) or "no model or words yet"


def calibration_files(config: Config) -> Iterator[Path]:
    """Yield the files of every calibration, and the earlier models that lie beside them."""
    folders = calibration_folder.folders(Path(config.calibration.folder))
    return files_in([*folders, model_store.archive_folder(config)])


def files_in(paths: Iterable[Path]) -> Iterator[Path]:
    """Yield each of these that is a file, and all files within each that is a folder."""
    for path in paths:
        if path.is_dir():
            yield from files_in(sorted(e for e in path.iterdir() if not leftovers.is_scratch(e)))
        elif path.is_file():
            yield path


def _files(config: Config, laid: layout.Layout) -> Iterator[tuple[str, Path]]:
    state, model, places = Path(config.state), Path(config.model), laid.places
    single = {each: places[each] for each in (model, *laid.files)}
    if (previous := model_store.previous_of(model)).is_file():
        single[previous] = model_store.previous_of(places[model])
    yield from ((str(place), each) for each, place in single.items() if each.is_file())
    in_state = [
        *lockouts.files(state),
        lockouts.had_model(state),
        *preferences.files(state),
        preferences.boards_folder(state),
        talk_file.path_in(state),
        sayings.folder_in(state),
        history.folder_in(state),
        lessons.folder_in(state),
    ]
    for folder, found in (
        (state, files_in(in_state)),
        (Path(config.calibration.folder), calibration_files(config)),
    ):
        yield from ((str(places[folder] / each.relative_to(folder)), each) for each in found)


def _gaps(config: Config, named: Iterable[Path]) -> Iterator[str]:
    model, state = Path(config.model), Path(config.state)
    if not model.is_file():
        yield f"The model {model} does not exist."
    elif os.access(model, os.R_OK):  # otherwise the whole backup fails
        try:
            model_file.load(model)
        except BadInput as error:
            yield str(error)
    yield from (f"The file {each} does not exist." for each in named if not each.is_file())
    if preferences.load(state)[0].boards_over == preferences.UNKNOWN_FILE:
        yield "The console's settings were damaged. Check them and the board, and save them again."


def _size(path: Path) -> int:
    try:
        with path.open("rb") as file:  # so that an unreadable file is refused at once
            return os.fstat(file.fileno()).st_size
    except FileNotFoundError:
        return 0  # the running device has just deleted it
