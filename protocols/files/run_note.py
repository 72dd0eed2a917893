"""The note that a run leaves for the next, in case it crashes. A clean exit removes it.

It is valid only within one boot, so its times are on the monotonic clock.
"""

import logging
from pathlib import Path
from typing import Literal

import msgspec

from protocols.errors import BadInput
from protocols.files.disk import write_whole

log = logging.getLogger(__name__)

_NAME = "run.json"
_BOOT = Path("/proc/sys/kernel/random/boot_id")


class RunNote(msgspec.Struct, frozen=True):
    """The state that the next run takes over after a crash."""

    version: Literal[1, 2]
    boot: str
    armed: bool = False
    crashes_s: tuple[float, ...] = ()  # when each crash of the last hour was noticed
    lost_s: float | None = None  # as in `Alarm`
    silenced: bool = False  # only in version 1, whose silence had no end
    called: bool = False  # only in version 1, as the talk file keeps a call for help
    ringing: bool = False  # this and the next are from version 2
    silenced_until_s: float = 0.0


def blank() -> RunNote:
    return RunNote(2, _BOOT.read_text().strip())


def read(folder: Path) -> RunNote | None:
    """Return the note of a run that has crashed since the computer started, or None."""
    try:
        note = msgspec.json.decode((folder / _NAME).read_bytes(), type=RunNote)
    except FileNotFoundError:
        return None
    except (OSError, msgspec.MsgspecError) as error:
        log.warning("Ignoring the note that the last run left: %s.", error)
        return None
    return note if note.boot == blank().boot else None


def write(folder: Path, note: RunNote) -> None:
    """Save the note. If that fails, remove the old one, which might arm a disarmed device."""
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        write_whole(folder / _NAME, msgspec.json.encode(note))
    except (OSError, BadInput) as error:
        log.warning("The device's state cannot be saved, so a crash would lose it. %s", error)
        remove(folder)


def remove(folder: Path) -> None:
    try:
        (folder / _NAME).unlink(missing_ok=True)
    except OSError as error:
        log.warning("Cannot remove %s: %s.", folder / _NAME, error.strerror)
