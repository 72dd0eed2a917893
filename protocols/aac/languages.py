"""The device's own words, in the language of the wearer's board."""

from typing import NamedTuple


class Phrases(NamedTuple):
    """The labels of the controls, and what the device says for the wearer."""

    back: str = "Back"
    rest: str = "Rest"
    undo: str = "Undo"
    help: str = "Help"
    speak: str = "Speak"
    call: str = "Help! I need help."
    mistake: str = "That was a mistake."


_PHRASES = {"en": Phrases()}


def phrases(locale: str) -> Phrases:
    """Return the phrases for a locale such as "de-AT". They are English if it has none."""
    return _PHRASES.get(locale[:2], _PHRASES["en"])
