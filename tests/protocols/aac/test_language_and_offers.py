"""A board's language, and what its spoken offers call its cells."""

import shutil
import subprocess

import pytest

from actors.board.layout import Layout
from protocols.aac import scripts
from tests.rigs.board_files import key, link, linked, page, read, said

TEA = {
    "label": "tea",
    "vocalization": "tea please",
    "translations": {"en": {"label": "tea"}, "de_DE": {"label": "Tee"}},
}
STRINGS = {"de": {":tea": "Tee"}, "fr": {":tea": "thé"}}


@pytest.mark.parametrize(
    ("stated", "locale"),
    [
        ({}, "en"),
        ({"locale": "pt_br"}, "pt-BR"),
        ({"locale": " ZH-hans-cn "}, "zh-Hans-CN"),
        ({"locale": "de_DE.UTF-8"}, "de-DE"),
        ({"locale": "es-419", "default_locale": "en"}, "es-419"),
        ({"locale": None, "default_locale": "nl"}, "nl"),
        ({"locale": "--help"}, "en"),
        ({"locale": ["de"]}, "en"),
        ({"strings": {"de": {"a": "b"}}}, "en"),
    ],
)
def test_the_locale_is_a_tidy_tag(stated, locale):
    assert read(page("a", **stated)).locale == locale


@pytest.mark.parametrize(
    ("board", "chosen", "locale", "words"),
    [
        (page(TEA, locale="en"), None, "en", "tea please"),
        (page(TEA, locale="en"), "de-AT", "de-AT", "Tee"),
        (page(TEA, locale="en"), "fr", "fr", "tea please"),
        (page(TEA, locale="de", default_locale="en"), None, "de", "Tee"),
        (page(TEA | {"label": "Tee", "vocalization": None}), None, "de-DE", "Tee"),
        (page(TEA | {"label": "milk", "vocalization": None}, locale="en"), None, "en", "milk"),
        (page(":tea", strings=STRINGS), None, "de", "Tee"),
        (page(":tea", strings=STRINGS, locale="de"), "fr-BE", "fr-BE", "thé"),
        (page(":tea", strings=STRINGS, locale="de"), "nl", "nl", "Tee"),
    ],
)
def test_the_locale_chooses_the_translation(board, chosen, locale, words):
    found = read(board, locale=chosen)
    assert (found.locale, found.pages[0].cells[0].says) == (locale, words)


def test_a_translated_key_keeps_its_action():
    button = {"label": "clear", "vocalization": ":clear", "translations": {"de": {"label": "weg"}}}
    assert said(page("a", button, locale="en"), "a", "weg", "Speak", locale="de") == ["a"]


@pytest.mark.parametrize(
    ("locale", "labels", "script"),
    [
        ("en", ["νερό", "κρύο"], "Greek"),
        ("en", ["yes", "no", "我很痛"], "Chinese"),
        ("en", [*"ابتثجحخدذرزسم"], "Arabic"),
        ("ru", ["water", "cold"], "Latin"),
        ("ru", ["νερό"], "Greek"),
        ("zh", ["はい", "水"], "Japanese"),
        ("sr-Latn", ["вода"], "Cyrillic"),
        ("en", ["café", "π", "👍", "7", "?"], None),
        ("ru", ["вода", "да", "OK"], None),
        ("sr", ["вода", "voda"], None),
        ("ja", ["水", "はい", "テレビ"], None),
    ],
)
def test_a_script_that_the_voice_cannot_read_gets_a_notice(locale, labels, script):
    found = read(page(*labels, locale=locale))
    assert found.notices == [*filter(None, [scripts.misfit(found.pages, locale)])]
    assert [f"in {script} script" in n and "language" in n for n in found.notices] == [True] * bool(
        script
    )


def test_the_notice_goes_once_the_right_language_is_set():
    assert not read(page("νερό", locale="en"), locale="el").notices


def offers(locale):
    marks = [key(mark) for mark in ".,?'¿_*"]
    twins = ["more", "More.", "Help", "Picture 1", {"label": "it", "vocalization": "tea"}, "it"]
    pictures = [
        {"image_id": 1},
        {"image_id": 2},
        link(None, "b"),
        "👍",
        "👎",
        "❤️",
        key("⌫", ":backspace"),
    ]
    board = linked("a", a=page(*marks, *twins, *pictures, locale=locale), b=page())
    found = read(board)
    return [cell.offered_as for cell in Layout(found.pages, found.locale).cells(()).values()]


def test_marks_pictures_and_twins_are_offered_in_words():
    assert offers("en")[:-4] == [
        *("full stop", "comma", "question mark", "apostrophe", "inverted question mark"),
        *("low line", "asterisk", "more 1", "More. 2", "Help 2", "Picture 1", "tea", "it"),
        *("Picture 2", "Picture 3", "b", "thumbs up sign", "thumbs down sign"),
        *("heavy black heart", "delete"),
    ]
    assert {"Fragezeichen", "Bild 1", "👍 1", "löschen"} <= {*offers("de")}


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
@pytest.mark.parametrize("locale", ["en", "de", "ru"])
def test_a_real_voice_says_something_else_for_each_cell(locale):
    def sounds(text):
        speak = ["espeak-ng", "-q", "-x", "-v", locale]
        return subprocess.run(speak, input=text, capture_output=True, text=True).stdout.strip()

    heard = [*map(sounds, offers(locale))]
    assert all(heard) and len(set(heard)) == len(heard)
