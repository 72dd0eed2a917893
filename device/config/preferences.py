"""The settings that a carer has changed in the console, which are saved in the state folder.

Each setting remembers the configuration's value at the time, and stops applying once that value is
edited. So whichever of the two was changed last applies.
"""

import logging
import re
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct, field, structs

from actors.arbiter.permission import AwakeSeconds
from protocols.aac.languages import Locale
from protocols.errors import BadInput
from protocols.files import leftovers, lockouts
from protocols.files.disk import read_small, stamp, write_whole
from protocols.notices import Preferred
from protocols.troubles import Trouble, trouble

log = logging.getLogger(__name__)

VERSION = 2
UNKNOWN_FILE = "unknown"  # the value of `boards_over` after the settings were lost

_NAME, _COPY = "preferences.json", "preferences.copy.json"
_EDIT = r"^\d{1,9}\.obz$"

BeatSeconds = Annotated[float, Meta(ge=0, le=120)]


class Preferences(Struct, frozen=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    awake_s: AwakeSeconds | None = None
    # What the configuration had when `awake_s` was set.
    overridden_awake_s: float | None = field(name="awake_over_s", default=None)
    beat_s: BeatSeconds = 0.0  # the time between beats, if it is longer than the model's
    speaks_offers: bool = True
    # The edits of the board, the latest last, and the SHA-256 of the file that they replaced.
    boards: tuple[Annotated[str, Meta(pattern=_EDIT)], ...] = ()
    boards_over: str = ""
    # The rest came with version 2.
    loudspeaker: str = ""  # the name of a sound card; by default, a USB one if there is any
    confirmed: tuple[str, ...] = ()  # the routes on which a person has seen or heard a test arrive
    keeps_history: bool = True
    learns: bool = True  # from the wearer's choices on the board
    language: Locale | None = None  # in place of the one that the board states
    overridden_language: str | None = None  # what the configuration had when that was set

    def awake_for(self, configured_s: float) -> float:
        still_counts = self.overridden_awake_s == configured_s
        return self.awake_s if self.awake_s and still_counts else configured_s

    def language_for(self, configured: str | None) -> str | None:
        still_counts = self.overridden_language == configured
        return self.language if self.language and still_counts else configured


DEFAULTS = Preferences(VERSION)


def load(state: Path) -> tuple[Preferences, tuple[Trouble, ...]]:
    """Return the newest settings that can be read, and any damage found. This never raises."""
    if found := _read(state / _NAME):
        return found, ()
    if found := _read(state / _COPY):
        return found, (trouble("older-settings"),)
    if not (stamp(state / _NAME) or stamp(state / _COPY)):
        return DEFAULTS, ()
    edits = tuple(edits_on_disk(state))
    rescued = structs.replace(DEFAULTS, boards=edits, boards_over=UNKNOWN_FILE * bool(edits))
    return rescued, (trouble("lost-settings"),)


def load_or_defaults(state: Path) -> Preferences:
    return load(state)[0]  # the device's state reports any damage


def preferred(state: Path) -> Preferred:
    """Return the settings of the Set-up page, as the message that the actors hear."""
    chosen = load_or_defaults(state)
    return Preferred(chosen.loudspeaker, chosen.confirmed, chosen.keeps_history, chosen.learns)


def change(state: Path, **values: Any) -> None:
    """Change these settings, keep the others, and save them all."""
    try:
        with leftovers.holding(state, alone=True):
            save(state, structs.replace(load_or_defaults(state), version=VERSION, **values))
    except OSError as error:
        raise BadInput(f"The device cannot save that setting: {error.strerror}.") from error


def save(state: Path, preferences: Preferences) -> None:
    """Write the settings twice. The copy comes first, so that it is never the older one.

    A file that cannot be read is kept under another name, as a newer brainswitch may have made it.
    """
    data = msgspec.json.format(msgspec.json.encode(preferences)) + b"\n"
    write_whole(state / _COPY, data)
    if stamp(path := state / _NAME) and not _read(path):
        path.replace(state / f"{_NAME}.unread")
    write_whole(path, data)


def files(state: Path) -> list[Path]:
    return [state / _NAME, state / _COPY]


def boards_folder(state: Path) -> Path:
    return state / "boards"


def edits_on_disk(state: Path) -> list[str]:
    """Return the names of all the board's edits that have a file, the latest last."""
    try:
        names = [path.name for path in boards_folder(state).glob("*.obz")]
    except OSError as error:
        log.warning("Cannot list the board's edits: %s.", error.strerror)
        return []
    return sorted((name for name in names if re.match(_EDIT, name)), key=number_of_edit)


def number_of_edit(name: str) -> int:
    return int(Path(name).stem)


def _read(path: Path) -> Preferences | None:
    if not stamp(path):
        return None
    try:
        return msgspec.json.decode(read_small(path, 1 << 20, "settings"), type=Preferences)
    except (BadInput, msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        log.debug("Cannot use %s: %s", path, error)
        return None


def is_flicker_agreed(state: Path) -> bool:
    return stamp(lockouts.flicker_consent(state)) is not None


def agree_to_flicker(state: Path, agreed: bool) -> None:
    """Save or withdraw the consent to flicker.

    It is an empty file, so it can be withdrawn even on a full disk.
    """
    try:
        if agreed:
            lockouts.flicker_consent(state).touch(mode=0o600)
        else:
            lockouts.flicker_consent(state).unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(f"The device cannot save that setting: {error.strerror}.") from error
