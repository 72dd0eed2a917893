"""What the console shows of the sayings from which prediction learns, and their removal."""

from pathlib import Path
from typing import Any

from protocols.aac.languages import is_devices_own
from protocols.errors import BadInput
from protocols.files import sayings


def view(state: Path) -> list[dict[str, Any]]:
    """Return each saying, the latest first. It reads the disk."""
    try:
        with sayings.opened(state, saves=False) as found:
            learnt = (each for each in found if not is_devices_own(each.text))
            return [{"name": each.name, "text": each.text, "times": each.times} for each in learnt]
    except OSError as error:
        raise BadInput(f"The device cannot read what it has learnt: {error.strerror}.") from error


def remove(state: Path, name: str | None) -> None:
    """Remove one saying, or with None all of them."""
    try:
        with sayings.opened(state) as found:
            found.remove(name)
    except OSError as error:
        raise BadInput(f"The device cannot remove that: {error.strerror}.") from error
