"""Every translation has all the device's words."""

import re

import msgspec
import pytest

from device.board import starter
from protocols.aac import languages, pages, reading

OWN_LETTERS = {"en": "'", "de": "äöüß", "es": "ñáéíóúü", "fr": "àâçéèêëîïôùûœ'", "nl": "éëï'"}


def texts(table, path=()):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from texts(value, (*path, key))
        else:
            yield (*path, key), value


def placeholders(language):
    found = texts(msgspec.to_builtins(languages.phrases(language)))
    return {path: sorted(re.findall(r"{.*?}", text)) for path, text in found if text.strip()}


@pytest.mark.parametrize("language", languages.TRANSLATED)
def test_no_translation_lacks_a_phrase_or_one_of_its_placeholders(language):
    own, english = placeholders(language), placeholders("en")
    assert english.items() <= own.items()
    assert {path[0] for path in own.keys() - english.keys()} <= {"characters"}


@pytest.mark.parametrize(("language", "letters"), OWN_LETTERS.items())
def test_each_starter_has_its_own_letters_and_the_same_cells(language, letters):
    english, own = (reading.read(starter.board([], each), []) for each in ("en", language))
    assert own.locale == language and not own.notices
    actions = {action for cell in own.pages[-1].cells for action in cell.actions}
    assert actions >= {f"+{each}" for each in f"abcdefghijklmnopqrstuvwxyz{letters}"}
    assert actions >= {pages.SPEAK, pages.SPACE, pages.BACKSPACE, pages.CLEAR}
    for at, (theirs, page) in enumerate(zip(english.pages, own.pages, strict=True)):
        places = [[(c.row, c.opens, c.actions) for c in each.cells[:30]] for each in (theirs, page)]
        labels = [c.label for c in (*page.cells, *pages.controls(page, not at, language).values())]
        assert places[0] == places[1] and len(set(labels)) == len(labels)


def test_a_locale_finds_its_language_and_no_other_that_begins_alike():
    found = [languages.phrases(each).help for each in ("de-AT", "FR_ca", "fry", "est", "../de", "")]
    assert found == ["Hilfe", "À l'aide", *["Help"] * 4]
