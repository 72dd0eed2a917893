"""The board in use: the carer's latest edit, or the configuration's file, or the starter.

The console never writes to the configuration's file, and each of its changes can be taken back.
"""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from device.board import starter
from device.config import Config, preferences
from device.config.preferences import number_of_edit
from protocols.aac import obf, reading, scripts
from protocols.aac.languages import ENGLISH
from protocols.aac.obf import BoardFile
from protocols.aac.pages import use_key
from protocols.aac.reading import Reading
from protocols.errors import BadInput
from protocols.files import history, leftovers
from protocols.files.disk import read_small, write_whole
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

_KEPT_EDITS = 20
_DAYS_OF_USE = 14


class InUse(NamedTuple):
    """The board that the wearer is using, and where it came from."""

    file: BoardFile
    reading: Reading
    edits: int  # how many can be taken back
    have_edits_lapsed: bool  # the configuration's file has changed since the console's last edit
    trouble: Trouble | None  # why an earlier board or the starter stands in, if one does

    @property
    def misfit(self) -> str | None:
        """Return a warning if the board's script does not fit its language."""
        return scripts.misfit(self.reading.pages, self.reading.locale)


def load(config: Config) -> BoardFile:
    """Return the latest edit that can be read, or else the unedited board."""
    return _translated(config, _newest_whole(config, _edits(config))[1] or _unedited(config))


def in_use(config: Config) -> InUse:
    """Return the board that `load` gives, or the starter board if that one cannot be read."""
    kept = preferences.load_or_defaults(Path(config.state))
    whole, file = _newest_whole(config, edits := _edits(config, kept))
    why = None if whole == edits else trouble("older-board")
    try:
        reading = understand(config, file := _translated(config, file or _unedited(config)))
    except BadInput as error:
        file, why = own_starter(config), trouble("starter-board", why=cause(error))
        return InUse(file, understand(config, file), len(edits), False, why)
    return InUse(file, reading, len(edits), bool(kept.boards) and not edits, why)


def outputs(config: Config) -> list[str]:
    """Return the commands that a cell may work. Those that move the chair are left out."""
    return list(dict.fromkeys(each.command for each in config.outputs if not each.motion))


def understand(config: Config, board: BoardFile) -> Reading:
    return reading.read(board, outputs(config), language(config))


def language(config: Config) -> str | None:
    """Return the locale that the carer or the configuration has set, if either has."""
    found = preferences.load_or_defaults(Path(config.state)).language_for(config.language)
    return found and found.replace("_", "-")


def set_language(config: Config, locale: str | None) -> None:
    """Set the language, or with None leave it to the configuration and the board."""
    preferences.change(Path(config.state), language=locale, overridden_language=config.language)


def own_starter(config: Config) -> BoardFile:
    return starter.board(outputs(config), language(config) or ENGLISH)


def save(config: Config, board: BoardFile) -> None:
    """Check that a board can be read back, and then make it the board in use."""
    if len(data := obf.as_obz(board)) > obf.MAX_BYTES:
        raise BadInput(f"That board is larger than {obf.MAX_BYTES >> 20} MiB. Use fewer pictures.")
    if not understand(config, obf.decode(data, "That")).pages[0].cells:
        raise BadInput("The first page of that board has no cells, so nothing could be chosen.")
    with _changing(config):
        before, _ = _newest_whole(config, _edits(config))
        kept = preferences.load_or_defaults(Path(config.state))
        taken = [*preferences.edits_on_disk(Path(config.state)), *kept.boards]
        path = _folder(config) / f"{1 + max(map(number_of_edit, taken), default=0):06}.obz"
        write_whole(path, data)
        try:
            _note(config, (*before, path.name)[-_KEPT_EDITS:])
        except BadInput:
            if path.name not in preferences.load_or_defaults(Path(config.state)).boards:
                path.unlink()
            raise


def take_back(config: Config) -> None:
    """Return to the board as it was before the last change."""
    if not _edits(config):
        raise BadInput("The board has not been changed here, so there is nothing to take back.")
    with _changing(config):
        whole, _ = _newest_whole(config, edits := _edits(config))
        # If the last edit is damaged, then the board that stands in is the one to return to.
        _note(config, _newest_whole(config, whole[:-1])[0] if whole == edits else whole)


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


def _newest_whole(
    config: Config, edits: tuple[str, ...]
) -> tuple[tuple[str, ...], BoardFile | None]:
    """Return the edits up to the latest one that can be read, and its board."""
    for count in range(len(edits), 0, -1):
        try:
            understand(config, file := obf.load(_folder(config) / edits[count - 1]))
        except BadInput as error:
            log.warning("%s", error)
        else:
            return edits[:count], file
    return (), None


def _unedited(config: Config) -> BoardFile:
    if config.board and config.board.file:
        return obf.load(Path(config.board.file))
    return own_starter(config)


def _translated(config: Config, board: BoardFile) -> BoardFile:
    """Return the board, or the starter in the chosen language if it is an unedited starter."""
    follows = language(config) and starter.is_unedited(board, outputs(config))
    return own_starter(config) if follows else board


def _edits(config: Config, kept: preferences.Preferences | None = None) -> tuple[str, ...]:
    """Return the file names of the console's edits of the board, with the latest last."""
    kept = kept or preferences.load_or_defaults(Path(config.state))
    if kept.boards and kept.boards_over == preferences.UNKNOWN_FILE:
        return () if _is_file_newer(config, kept.boards[-1]) else kept.boards
    return kept.boards if kept.boards and _fingerprint(config) in (kept.boards_over, None) else ()


def _is_file_newer(config: Config, edit: str) -> bool:
    """Return whether the configuration's board was changed after this edit, by the files' dates."""
    if not (config.board and config.board.file):
        return False
    try:
        return Path(config.board.file).stat().st_mtime > (_folder(config) / edit).stat().st_mtime
    except OSError:
        return False  # a file that is gone is no reason to give up the edits


@contextmanager
def _changing(config: Config) -> Iterator[None]:
    """Lock the folder of edits, so that no other process deletes an edit while it is written."""
    try:
        _folder(config).mkdir(mode=0o700, exist_ok=True)
        with leftovers.holding(_folder(config), alone=True):
            yield
    except OSError as error:
        raise BadInput(f"The device cannot keep the board: {error.strerror}.") from error


def _note(config: Config, names: tuple[str, ...]) -> None:
    """Record these files as the board's edits, and delete those that are no longer needed."""
    spent, now, edits = _spent(config), _fingerprint(config), _edits(config)
    unread = edits[len(_newest_whole(config, edits)[0]) :]
    over = {} if now is None else {"boards_over": now}
    preferences.change(Path(config.state), boards=names, **over)
    for name in spent:
        if name in unread:  # the latest of these stays, in case somebody can mend it
            (_folder(config) / name).replace(_folder(config) / "edit.obz.unread")
        elif name not in names:
            (_folder(config) / name).unlink(missing_ok=True)
    leftovers.sweep(_folder(config))


def _spent(config: Config) -> Sequence[str]:
    """Return the files that may be deleted unless they are in the next list of edits.

    These are the listed edits, and any later file that a killed process left behind. If the
    configuration's board has replaced the edits, the last readable one is always kept, because it
    is the only copy of the carer's work.
    """
    kept = preferences.load_or_defaults(state := Path(config.state))
    if not kept.boards:
        return []
    first = number_of_edit(kept.boards[0])
    last_lapsed = () if _edits(config, kept) else _newest_whole(config, kept.boards)[0][-1:]
    names = (name for name in preferences.edits_on_disk(state) if number_of_edit(name) >= first)
    return [name for name in names if name not in last_lapsed]


def _folder(config: Config) -> Path:
    return preferences.boards_folder(Path(config.state))


def _fingerprint(config: Config) -> str | None:
    """Return a hash of the configuration's board file, or "" if it names no file.

    Return None while the file cannot be read, so that the carer's edits are kept.
    """
    if not (config.board and config.board.file):
        return ""
    try:
        data = read_small(Path(config.board.file), obf.MAX_BYTES, "a board")
    except BadInput as error:
        log.warning("%s", error)
        return None
    return hashlib.sha256(data).hexdigest()
