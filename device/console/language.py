"""The language setting, and what the carer should know of the language that is in use."""

from typing import Any

from actors.events.drivers.espeak import is_espeak
from device.console.controller import Controller
from protocols.aac import languages
from protocols.troubles import CARER, sentence

_OF_THE_VOICE = "no-such-voice", "other-voice", "no-kanji"
_UNTRANSLATED = (
    "The device's own words, such as Back, Undo and Help, have no translation into this language, "
    "so they are in English."
)
_OWN_PROGRAM = (
    "Whoever set the device up has given it a speech program of their own, which may not follow "
    "the language. Listen to the loudspeaker's test under Set-up."
)


def view(controller: Controller) -> dict[str, Any] | None:
    if (board := controller.board) is None or (settings := controller.config.board) is None:
        return None
    status, kept, locale = controller.monitor.status, controller.preferences, controller.locale
    troubles = (each for each in (status.troubles if status else ()) if each.code in _OF_THE_VOICE)
    warnings = [board.misfit, *(sentence(each, CARER) for each in troubles)]
    is_translated = languages.language_of(locale) in languages.TRANSLATED
    notes = [
        _UNTRANSLATED * (not is_translated),
        _OWN_PROGRAM * bool(settings.voice and not is_espeak(settings.voice)),
    ]
    return {
        "chosen": kept.language if kept.overridden_language == settings.language else None,
        "configured": settings.language,
        "locale": locale,
        "stated": board.stated,
        "isOtherwiseStated": languages.language_of(board.stated) != languages.language_of(locale),
        "translated": languages.TRANSLATED,
        "warnings": [*filter(None, warnings)],
        "notes": [*filter(None, notes)],
    }
