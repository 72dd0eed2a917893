"""The board in use: the carer's latest edit, or the configuration's file, or the starter.

The console never writes to the configuration's file, and each of its changes can be taken back.
"""

import hashlib
import logging
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from device.board import starter
from device.config import Config, preferences
from protocols.aac import obf, reading
from protocols.aac.obf import BoardFile
from protocols.aac.pages import use_key
from protocols.aac.reading import Reading
from protocols.errors import BadInput
from protocols.files import history
from protocols.files.disk import read_small, write_whole
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

_KEPT_EDITS = 20
_DAYS_OF_USE = 14


class InUse(NamedTuple):
    """The board that the wearer gets, and how that has come about."""

    file: BoardFile
    reading: Reading
    edits: int  # that can be taken back
    have_edits_lapsed: bool  # the configuration's file has changed since the console's last edit
    trouble: Trouble | None  # why the starter stands in, if it does


def load(config: Config) -> BoardFile:
    return _load(config, _edits(config))


def in_use(config: Config) -> InUse:
    """The board that `load` gives, or the starter if that cannot be read."""
    kept = preferences.load_or_defaults(Path(config.state))
    edits = _edits(config, kept)
    try:
        reading = understand(config, file := _load(config, edits))
    except BadInput as error:
        file, why = starter.board(outputs(config)), trouble("starter-board", why=cause(error))
        return InUse(file, understand(config, file), len(edits), False, why)
    return InUse(file, reading, len(edits), bool(kept.boards) and not edits, None)


def outputs(config: Config) -> list[str]:
    """The commands that a cell may work."""
    return list(dict.fromkeys(each.command for each in config.outputs if not each.motion))


def understand(config: Config, board: BoardFile) -> Reading:
    return reading.read(board, outputs(config))


def save(config: Config, board: BoardFile) -> None:
    """Put a board in use, once it has been seen to open again."""
    if len(data := obf.as_obz(board)) > obf.MAX_BYTES:
        raise BadInput(f"That board is larger than {obf.MAX_BYTES >> 20} MiB. Use fewer pictures.")
    if not understand(config, obf.decode(data, "That")).pages[0].cells:
        raise BadInput("The first page of that board has no cells, so nothing could be chosen.")
    folder, before = _folder(config), _edits(config)
    numbers = (int(path.stem) for path in folder.glob("*.obz") if path.stem.isdecimal())
    name = f"{1 + max(numbers, default=0):06}.obz"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        write_whole(folder / name, data)
        _note(config, (*before, name)[-_KEPT_EDITS:])
        for old in (*before, name)[:-_KEPT_EDITS]:
            (folder / old).unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(f"The device cannot keep the board: {error.strerror}.") from error


def take_back(config: Config) -> None:
    """Return to the board as it was before the last change."""
    if not (found := _edits(config)):
        raise BadInput("The board has not been changed here, so there is nothing to take back.")
    _note(config, found[:-1])


def uses(config: Config) -> dict[str, int]:
    """Return how often each cell has lately been chosen on purpose, by its `use_key`."""
    folder, counts = history.folder_in(Path(config.state)), Counter[str]()
    for days in range(_DAYS_OF_USE):
        try:
            lines = history.read(folder, date.today() - timedelta(days))
        except OSError:
            break  # the historian says what is wrong with its folder
        wrong = history.mistakes(lines)
        chosen = (line for line in lines if line.kind == "choice" and line.at not in wrong)
        counts.update(use_key(line.page, line.text) for line in chosen)
    return dict(counts)


def _load(config: Config, edits: tuple[str, ...]) -> BoardFile:
    if edits:
        return obf.load(_folder(config) / edits[-1])
    if config.board and config.board.file:
        return obf.load(Path(config.board.file))
    return starter.board(outputs(config))


def _edits(config: Config, kept: preferences.Preferences | None = None) -> tuple[str, ...]:
    """The names of the console's versions of the board, the latest last."""
    kept = kept or preferences.load_or_defaults(Path(config.state))
    return kept.boards if kept.boards and _fingerprint(config) in (kept.boards_over, None) else ()


def _note(config: Config, names: tuple[str, ...]) -> None:
    now = _fingerprint(config)
    over = {} if now is None else {"boards_over": now}
    preferences.change(Path(config.state), boards=names, **over)


def _folder(config: Config) -> Path:
    return Path(config.state, "boards")


def _fingerprint(config: Config) -> str | None:
    """None while the file cannot be read, which is no reason to give up the edits."""
    if not (config.board and config.board.file):
        return ""
    try:
        data = read_small(Path(config.board.file), obf.MAX_BYTES, "a board")
    except BadInput as error:
        log.warning("%s", error)
        return None
    return hashlib.sha256(data).hexdigest()
