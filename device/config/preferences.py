"""What a carer has set in the console. It lies in the state folder, beside the configuration.

Each setting notes what the configuration had at the time, and lapses once that is changed. So
whichever of the two was changed last is the one that counts.
"""

import logging
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct, field, structs

from actors.arbiter.permission import AwakeSeconds
from protocols.errors import BadInput
from protocols.files import lockouts
from protocols.files.disk import read_small, stamp, write_whole

log = logging.getLogger(__name__)

VERSION = 2

_NAME = "preferences.json"

BeatSeconds = Annotated[float, Meta(ge=0, le=120)]


class Preferences(Struct, frozen=True):
    version: Annotated[int, Meta(ge=1, le=VERSION)]
    awake_s: AwakeSeconds | None = None
    # What the configuration had when `awake_s` was set.
    overridden_awake_s: float | None = field(name="awake_over_s", default=None)
    beat_s: BeatSeconds = 0.0  # from one beat to the next, where that is slower than the model's
    speaks_offers: bool = True
    # The edits of the board, the latest last, and the SHA-256 of the file that they replaced.
    boards: tuple[Annotated[str, Meta(pattern=r"^\d{1,9}\.obz$")], ...] = ()
    boards_over: str = ""
    # The rest came with version 2.
    loudspeaker: str = ""  # the name of a sound card; by default, a USB one if there is any
    confirmed: tuple[str, ...] = ()  # the routes on which a person has seen or heard a test arrive
    keeps_history: bool = True

    def awake_for(self, configured_s: float) -> float:
        still_counts = self.overridden_awake_s == configured_s
        return self.awake_s if self.awake_s and still_counts else configured_s


DEFAULTS = Preferences(VERSION)


def load(state: Path) -> Preferences:
    if not stamp(path := state / _NAME):
        return DEFAULTS
    try:
        return msgspec.json.decode(read_small(path, 1 << 20, "settings"), type=Preferences)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise BadInput(
            "The console's settings are damaged, or of a newer brainswitch. Set the pace and the "
            "board again."
        ) from error


def load_or_defaults(state: Path) -> Preferences:
    try:
        return load(state)
    except BadInput as error:
        log.debug("%s", error)  # the device's state says so
        return DEFAULTS


def change(state: Path, **values: Any) -> None:
    """Save these with the others. A file that cannot be read is kept under another name."""
    try:
        before = load(state)
    except BadInput:
        before = DEFAULTS
        try:
            (state / _NAME).replace(state / f"{_NAME}.unread")
        except OSError as error:
            raise BadInput(f"The device cannot keep that: {error.strerror}.") from error
    save(state, structs.replace(before, version=VERSION, **values))


def save(state: Path, preferences: Preferences) -> None:
    write_whole(state / _NAME, msgspec.json.format(msgspec.json.encode(preferences)) + b"\n")


def is_flicker_agreed(state: Path) -> bool:
    return stamp(lockouts.flicker_consent(state)) is not None


def agree_to_flicker(state: Path, agreed: bool) -> None:
    """It is an empty file, so that a full disk cannot keep it from being withdrawn."""
    try:
        if agreed:
            lockouts.flicker_consent(state).touch(mode=0o600)
        else:
            lockouts.flicker_consent(state).unlink(missing_ok=True)
    except OSError as error:
        raise BadInput(f"The device cannot keep that: {error.strerror}.") from error
