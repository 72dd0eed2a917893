"""Listing and removing the messages from which word prediction has learnt."""

from pathlib import Path
from typing import Any

from protocols.aac.languages import is_devices_own
from protocols.errors import BadInput
from protocols.files import sayings


def view(state: Path) -> list[dict[str, Any]]:
    """Return the learnt messages, with the latest first. This reads the disk."""
    try:
        with sayings.opened(state, saves=False) as found:
            learnt = (each for each in found if not is_devices_own(each.text))
            return [{"name": each.name, "text": each.text, "times": each.times} for each in learnt]
    except OSError as error:
        raise BadInput(f"The device cannot read what it has learnt: {error.strerror}.") from error


def remove(state: Path, name: str | None) -> None:
    """Remove the saying with this name, or all sayings if `name` is None."""
    try:
        with sayings.opened(state) as found:
            found.remove(name)
    except OSError as error:
        raise BadInput(f"The device cannot remove that: {error.strerror}.") from error
