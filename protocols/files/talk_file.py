"""The talk file: the wearer's message, what they can undo, and a call that nobody has answered.

It lies in the state folder and is replaced whole, so a power cut leaves the old or the new one.
"""

from pathlib import Path
from typing import Literal

import msgspec

from protocols.aac.talk import Talk
from protocols.errors import BadInput
from protocols.files.disk import read_small, replacing

_NAME = "talk.json"
_MAX_BYTES = 16 << 20


class Kept(msgspec.Struct, frozen=True):
    """The contents of the talk file."""

    version: Literal[1]
    talk: Talk = Talk()
    called: bool = False


BLANK = Kept(1)


def read(folder: Path) -> Kept:
    """Read the file, if there is one. One that is not understood is kept under another name."""
    path = folder / _NAME
    try:
        if not path.exists():
            return BLANK
        try:
            return msgspec.json.decode(read_small(path, _MAX_BYTES, "the talk file"), type=Kept)
        except (msgspec.MsgspecError, UnicodeDecodeError) as error:
            aside = path.replace(folder / f"{_NAME}.unread")
            raise BadInput(f"{aside} is damaged, or of a newer brainswitch.") from error
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}.") from error


def write(folder: Path, kept: Kept) -> None:
    with replacing(folder / _NAME) as scratch:
        scratch.write_bytes(msgspec.json.encode(kept))
