"""The device's own words, in the language of the wearer's board.

Each language is one file in `phrases`. All but English are model-translated.
"""

import re
from functools import cache
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

ENGLISH = "en"

_FOLDER = Path(__file__).with_name("phrases")
TRANSLATED = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))

_TAG = r"^[A-Za-z]{2,3}([-_][A-Za-z0-9]{2,8}){0,4}\Z"
Locale = Annotated[str, Meta(pattern=_TAG)]  # a BCP 47 tag, such as "de" or "pt-BR"


class _Words(Struct, frozen=True, forbid_unknown_fields=True):
    """A table in a translation's file. Every key is required."""


class AlarmPhrases(_Words, frozen=True):
    called: str
    helpless: str
    tested: str


class NarratorPhrases(_Words, frozen=True):
    offer: str
    target: str
    others: str
    now: str
    chosen: str
    failed: str
    wait: str
    dozing: str
    disarmed: str


class StarterPhrases(_Words, frozen=True):
    more_keys: str  # of the alphabet, after A to Z
    labels: dict[str, str]
    sentences: dict[str, str]


class Phrases(_Words, frozen=True):
    """All the words of one language. `phrases/en.toml` shows what each is."""

    back: str
    rest: str
    undo: str
    help: str
    speak: str
    picture: str
    call: str
    mistake: str
    test: str
    voice_is_back: str
    alarm: AlarmPhrases
    narrator: NarratorPhrases
    screen: dict[str, str]
    starter: StarterPhrases
    actions: dict[str, str]
    characters: dict[str, str]

    def aloud(self, label: str) -> str:
        """Return a label in the form that a voice can say, such as "apostrophe" for "'"."""
        return self.characters.get(label.lower(), label)

    def listed(self, names: tuple[str, ...]) -> str:
        """Return the spoken list of one group's cells, or "all the others" if it has no names."""
        return ", ".join(map(self.aloud, names)) or self.narrator.others


def check_setting(language: str | None) -> None:
    """Raise `ValueError` if a configuration's `language` is not a valid locale."""
    if language is not None and not re.match(_TAG, language):
        raise ValueError(f'`language` must be a code such as "de" or "pt-BR", not {language!r}')


def language_of(locale: str) -> str:
    """Return the language alone, such as "de" for "de-AT"."""
    return locale.replace("_", "-").partition("-")[0].lower()


def own_locale(locale: str) -> str:
    """Return the given locale if the device's own words are translated to it, or else English."""
    return locale if language_of(locale) in TRANSLATED else ENGLISH


def phrases(locale: str) -> Phrases:
    """Return the phrases for a locale such as "de-AT", or the English ones if it has none."""
    return _read(language_of(own_locale(locale)))


def spoken_in(message: str, locale: str) -> str:
    """Return the locale in which to speak a message on a board of this locale.

    It is the board's locale, except for the device's own sentences when they are not translated.
    """
    own = phrases(locale)
    is_own = message in (own.call, own.mistake, *own.starter.sentences.values())
    return own_locale(locale) if is_own else locale


def is_devices_own(message: str) -> bool:
    """Return whether Help or Undo says this message, in any language.

    Prediction must not learn such a message. It would then suggest the word "help", which sounds
    like the Help cell but calls nobody.
    """
    every = map(_read, TRANSLATED)
    return any(message.split() in (own.call.split(), own.mistake.split()) for own in every)


@cache
def _read(language: str) -> Phrases:
    return msgspec.toml.decode((_FOLDER / f"{language}.toml").read_bytes(), type=Phrases)
