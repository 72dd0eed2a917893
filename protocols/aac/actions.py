"""Translating the button actions that other programs write into the actions of brainswitch."""

import re
from typing import NamedTuple

from protocols.aac import names, pages
from protocols.aac.obf import Json, words

_MOST = 16
_OTHER_NAMES = {
    pages.DELETE_WORD: "(delete|del|erase|remove|clear|back|backspace|undo)(last|previous)?word"
    "|word(delete|backspace)|backmany",
    pages.BACKSPACE: "backspace|backone|(delete|erase)(last)?(letter|char|character)?",
    pages.CLEAR: "(clear|delete|erase)(all|message|text|sentence)|clear",
    pages.SPEAK: "speak(all|message|sentence)?|vocalize|shout|whisper",
    pages.HOME: "(go)?home|toppage",
    pages.BACK: "(go)?back",
    pages.SPACE: "space",
}
# CoughDrop changes the form of the English word before. Here these add their usual ending.
_ENDINGS = {
    "s": "plural|pluralize",
    "'s": "possessive|'s",
    "ed": "past|ed",
    "ing": "presentparticiple|ing",
    "er": "comparative|er",
    "est": "superlative|est",
    " not ": "verbnegation|'t",
}


class Actions(NamedTuple):
    """What a button does, and the part of its vocalization that is still to be spoken."""

    known: tuple[str, ...]
    vocalization: str
    has_unknown: bool
    inflects: bool  # it adds an ending to the word before


def read(button: Json, label: str, vocalization: str) -> Actions:
    """Return a button's actions. Some programs put them into its vocalization, between "&&"."""
    given = button.get("actions") or button.get("action")
    given = [each for each in (given if type(given) is list else [given]) if isinstance(each, str)]
    given = [part for each in given[:_MOST] for part in re.split(r" ?&& ?(?=[:+])", each) if part]
    parts = [part.strip() for part in vocalization.split("&&")]
    if inline := [part for part in parts if _is_action(part, label)]:
        vocalization = " ".join(part for part in parts if part not in inline)
        if not given and any(part.startswith("+") for part in inline):  # as in "cat && +s"
            inline, vocalization = [p if p in inline else f"+ {p}" for p in parts if p], ""
        given = given or inline
    endings = [_look_up(each, _ENDINGS) for each in given[:_MOST]]
    found = [f"+{end}" if end else _ours(each) for each, end in zip(given, endings, strict=False)]
    known = tuple(filter(None, found))
    # A control may have its own name as its vocalization. A word that then leads away is meant.
    only_leads_away = all(each in (pages.HOME, pages.BACK) for each in found)
    is_echo = vocalization.casefold() == label.casefold() and not only_leads_away
    if not inline and (is_echo or names.action_of(vocalization, *known)):
        vocalization = ""
    return Actions(known, vocalization, None in found, any(endings))


def _is_action(said: str, label: str) -> bool:
    """Return whether a part of a vocalization is really an action, such as ":space" or "+a".

    "+44" is an action only on a key with the label "44". Otherwise it may be a phone number.
    """
    pattern = r":[a-z_-]{3,}\S*|:(e[dr]|'[st])|\+\D\S*"
    return bool(re.fullmatch(pattern, said)) or said == f"+{label}"


def _ours(given: str) -> str | None:
    if given.startswith("+") and len(given) > 1:
        if not (letters := words(given[1:])[: pages.MAX_TEXT]):
            return pages.SPACE
        return f"+{' ' * given[1].isspace()}{letters}{' ' * given[-1].isspace()}"
    return given.strip() if given.strip() in pages.ACTIONS else _look_up(given, _OTHER_NAMES)


def _look_up(given: str, patterns: dict[str, str]) -> str | None:
    """Return the key of the pattern that matches an action, or None.

    ":delete-word" and ":ext_any_delete_word" both match as ":deleteword".
    """
    written = given.strip().lower()[:100]
    if not written.startswith(":"):
        return None
    name = re.sub("[-_ ]", "", written[1:].removeprefix("ext_"))
    if found := next((k for k, each in patterns.items() if re.fullmatch(each, name)), None):
        return found
    # Without its maker's name, ":ext_volume_back" would be taken for ours, so only this one is.
    own = re.sub("^:ext_[a-z]+_|[-_ ]", "", written)
    is_word = pages.DELETE_WORD in patterns and re.fullmatch(patterns[pages.DELETE_WORD], own)
    return pages.DELETE_WORD if is_word else None
