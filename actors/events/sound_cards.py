"""The computer's sound cards, as ALSA lists them, and the one that the device speaks through."""

import os
import re
from pathlib import Path
from typing import NamedTuple

ASOUND = Path("/proc/asound")
_LINE = re.compile(r"^ *(\d+) \[(\S+) *\]: (.*?) - (.*)$", re.MULTILINE)
_VARIABLES = "ALSA_PCM_CARD", "ALSA_CARD"  # ALSA's default device plays on the card that they name


class Card(NamedTuple):
    name: str  # unlike its number, it is the same after every boot
    title: str
    is_usb: bool


def playing() -> list[Card]:
    """Return the cards that can play sound, which leaves out microphones."""
    try:
        listed = _LINE.findall((ASOUND / "cards").read_text(errors="replace"))
    except FileNotFoundError:
        return []  # this computer has no ALSA
    return [
        Card(name, title, driver == "USB-Audio")
        for number, name, driver, title in listed
        if any(ASOUND.glob(f"card{number}/pcm*p"))
    ]


def in_use(chosen: str) -> str:
    """Return the card to speak through, or "" for the system's default.

    If none is chosen, a USB card is preferred, because a Raspberry Pi's default is its headphone
    socket.
    """
    if chosen or os.environ.keys() & _VARIABLES:
        return chosen
    return next((card.name for card in playing() if card.is_usb), "")


def environment(card: str) -> dict[str, str]:
    return os.environ | dict.fromkeys(_VARIABLES if card else (), card)
