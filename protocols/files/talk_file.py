"""The talk file: the wearer's message, what they can undo, and a call that nobody has answered.

It is in the state folder and is replaced whole, so a power cut leaves the old or the new one.
"""

import logging
from pathlib import Path
from typing import Literal

import msgspec

from protocols.aac.talk import Talk
from protocols.errors import BadInput
from protocols.files.disk import read_small, stamp, write_whole

log = logging.getLogger(__name__)

_NAME = "talk.json"
_MAX_BYTES = 16 << 20


class Kept(msgspec.Struct, frozen=True):
    """The contents of the talk file."""

    version: Literal[1]
    talk: Talk = Talk()
    called: bool = False


BLANK = Kept(1)


def path_in(folder: Path) -> Path:
    return folder / _NAME


def read(folder: Path) -> Kept:
    if not stamp(path := path_in(folder)):
        return BLANK
    try:
        return msgspec.json.decode(read_small(path, _MAX_BYTES, "the talk file"), type=Kept)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise BadInput(f"{path} is damaged, or was written by a newer brainswitch.") from error


def read_or_blank(folder: Path) -> Kept:
    try:
        return read(folder)
    except BadInput as error:
        log.debug("%s", error)  # the device reports it when it starts
        return BLANK


def set_aside(folder: Path) -> None:
    """Rename a file that cannot be read, so that the next one does not replace it."""
    try:
        path_in(folder).replace(folder / f"{_NAME}.unread")
    except OSError as error:
        log.warning("Cannot rename %s: %s.", path_in(folder), error.strerror)


def erase_unread(folder: Path) -> None:
    (folder / f"{_NAME}.unread").unlink(missing_ok=True)


def write(folder: Path, kept: Kept) -> None:
    write_whole(path_in(folder), msgspec.json.encode(kept))
