"""What the voice gets from boards as other programs save them."""

# ruff: noqa: RUF001

from string import ascii_lowercase, ascii_uppercase

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from actors.board import talking
from actors.board.layout import Layout
from device.board import starter
from protocols.aac import obf, pages
from protocols.aac.pages import Cell
from protocols.aac.talk import Talk
from tests.rigs.board_files import key, link, linked, page, read, said

KEYS = [key(each) for each in ascii_lowercase]


def message(*buttons, beside=(), locale="en"):
    """Return what Speak says once each of these buttons of one page has been chosen."""
    labels = [each if isinstance(each, str) else each["label"] for each in buttons]
    return said(page(*buttons, *beside, locale=locale), *labels, "Speak")[-1]


@pytest.mark.parametrize(
    "words",
    [
        ["Please do not...", "move me"],
        ["Please do not…", "Move me."],
        ["Please do not . . .", "move me"],
        ["Where is ...?", "my sister"],
        ["Please do not", "move me."],
        ["Dr.", "Lee"],
        ["call", "Mrs.", "Lee."],
        ["I want to see Prof.", "Lee"],
        ["at", "7 a.m.", "please"],
        ["at the", "Univ.", "today"],
        ["z.B.", "Tee"],
        ["am", "3.", "Mai"],
        ["ask", "J.", "now"],
        ["gegr.", "gestern"],
        ["I", "want", "a", "drink"],
        ["agua", "y", "pan", "o", "té", "a", "mí"],
        ["я", "в", "доме", "с", "и"],
        ["vitamin", "B", "or", "C", "please"],
        ["물", "좀", "줘"],
        ["it", "is", "-5", "or", "37 °C"],
    ],
)
def test_words_openings_and_short_forms_all_reach_the_message(words):
    assert message(*words) == " ".join(words)


@pytest.mark.parametrize(
    "sentence",
    [
        *({"label": each} for each in ["Yes.", "No.", "I have MS.", "Stop!", "¿Por qué?"]),
        {"label": "WC", "vocalization": "WC."},
        {"label": "thanks", "vocalization": "Thank you. 🙏"},
    ],
)
def test_a_whole_sentence_stands_by_itself(sentence):
    assert message(sentence, "more") == "more"
    assert message("more", sentence, "tea") == "more tea"


@pytest.mark.parametrize(
    ("buttons", "expected"),
    [
        (["now", "?"], "now?"),
        (["yes", ",", "please", "!"], "yes, please!"),
        (["now", key("?"), key("!")], "now?!"),
        (["cat", key("s"), "here"], "cats here"),
        (["walk", key("-ing", "+ing"), key(".")], "walking."),
        (["die", "Hund", key("e"), "Katze", key("n"), "Auto", key("s")], "die Hunde Katzen Autos"),
        (["walk", "-ed", "home"], "walked home"),
        (["Mum", "'s", "car"], "Mum's car"),
        (["do", "n't", "go"], "don't go"),
        (["cat", {"label": "s", "vocalization": ":plural"}], "cats"),
        (["walk", {"label": "ed", "vocalization": ":ed"}], "walked"),
        (["can", key("n't", ":verb-negation"), "go"], "can not go"),
        (["so", "un-", "happy"], "so un-happy"),
        (["so", key("un-", "+un"), "happy"], "so unhappy"),
        (["room", key("1"), key("2")], "room 12"),
        (["¿", "dónde", "?"], "¿dónde?"),
        (["(", "tea", ")"], "(tea)"),
        ([key("the", "+the "), key("cat", "+cat ")], "the cat"),
        (["two", {"label": "cats", "vocalization": "cat && +s"}], "two cats"),
        (["我", "很", "痛", "。"], "我很痛。"),
        (["みず", "が", "ほしい"], "みずがほしい"),
        (["ฉัน", "หิว", "น้ำ"], "ฉันหิวน้ำ"),
        (["请不要……", "动我"], "请不要……动我"),
        (["أين", "أمي", "؟"], "أين أمي؟"),
    ],
)
def test_marks_and_endings_join_their_word(buttons, expected):
    assert message(*buttons) == expected


def test_an_elided_word_joins_the_next_only_in_a_language_that_has_them():
    assert message("j'", "ai", "mal", locale="fr-CA") == "j'ai mal"
    assert message("my", "parents'", "car") == "my parents' car"


def test_on_a_keyboard_a_letter_begins_the_next_word_and_a_mark_does_not():
    assert message("I want", key("t"), key("e"), key("a"), beside=KEYS) == "I want tea"
    assert message("Mum", key("'"), key("s"), key("?"), beside=KEYS) == "Mum's?"
    assert message("go", key("ing"), beside=KEYS) == "going"
    assert message("not", "clear", beside=[*KEYS, key("Wipe", ":clear")]) == "not clear"
    assert message("I", key("d"), key("o"), beside=KEYS) == "I do"
    assert message("is", key("space", ":space"), key("-"), key("5"), beside=KEYS) == "is -5"


@pytest.mark.parametrize(
    ("keys", "chosen", "expected"),
    [
        ([*ascii_uppercase, "Space"], [*"NO", "Space", *"TEA"], "no tea"),
        ([*ascii_lowercase, " ", *"012?"], [*"a", " ", *"10?"], "a 10?"),
        ([*ascii_lowercase, "␣", "⌫"], [*"ax⌫␣b"], "a b"),
        ([*ascii_lowercase, "I", "yes", "qu"], ["I", "qu", *"it", "yes"], "I quit yes"),
        ([*"абвгдеёжзийклмнопрсту", "пробел"], [*"да", "пробел", *"вода"], "да вода"),
        ([*"ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡ"], [*"ΝΕΡΟ"], "νερο"),
        ([*"ابتثجحخدذرزسم", "مسافة"], [*"ما", "مسافة", *"بس"], "ما بس"),
        ([*"कखगघचजटडतदनपम", "◌ा", "ी"], ["प", "◌ा", "न", "ी"], "पानी"),
        ([*"nurse"], [*"nurse"], "nurse"),
        ([*"abcdef", "yes", "no"], [*"bed"], "bed"),
        (["Aa", "Bb", "Dd"], ["Bb", "Aa", "Dd"], "bad"),
        ([{"label": c.upper(), "vocalization": c} for c in "tea"], [*"TEA"], "tea"),
        ([key(c) | {"vocalization": c} for c in "tea"], [*"tea"], "tea"),
    ],
)
def test_a_keyboard_spells_though_its_keys_have_only_labels(keys, chosen, expected):
    assert said(page(*keys), *chosen, "Speak")[-1] == expected


def test_bare_keys_are_silent_and_a_scale_of_digits_is_not():
    assert said(page(*ascii_lowercase), *"hi") == []
    assert said(page(*map(str, range(11))), "7") == ["7"]


@pytest.mark.parametrize(
    "action", [":deleteword", ":delete-word", ":DeleteLastWord", ":ext_some_delete_word"]
)
def test_a_word_is_deleted_whole_with_its_ending(action):
    board = page(
        "more", "hot soup", "-s", "我", "痛", *KEYS, key("_", ":space"), key("Rub", action)
    )
    assert said(board, "more", "hot soup", "-s", "Rub", "Speak")[-1] == "more hot"
    assert said(board, "more", "hot soup", "Rub", "Rub", *"ab_", "Rub", "Speak")[-1] == "more"
    assert said(board, *"no_tea", "Rub", *"ok", "Speak") == ["no ok"]
    assert said(board, "我", "痛", "Rub", "Speak")[-1] == "我"
    assert said(board, "more", "Rub", "Undo", "Speak")[-1] == "more"
    assert said(board, "Rub", "Speak") == []


@pytest.mark.parametrize(
    "control",
    [
        {"action": ":ext_volume_up"},
        {"action": ":ext_volume_up", "vocalization": "Louder"},
        {"actions": [":shift"]},
        {"vocalization": ":native-keyboard"},
        {"action": ":home", "vocalization": "home"},
        {"action": ":space", "vocalization": "Space"},
    ],
)
def test_a_control_says_nothing_and_adds_nothing(control):
    board = page("more", {"label": "Louder", **control})
    assert said(board, "more", "Louder", "Speak") == ["more", "more"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "arm"),
        ({"ext_coughdrop_add_to_vocalization": True}, "not my arm"),
        ({"ext_coughdrop_add_vocalization": True}, "not my arm"),
        ({"ext_sweetsuite_add_vocalization": "true"}, "not my arm"),
        ({"load_board": {"path": "body.obf", "add_to_sentence": True}}, "not my arm"),
        ({"vocalization": "leave my"}, "leave my arm"),
        ({"vocalization": "leave my", "ext_coughdrop_add_to_vocalization": False}, "arm"),
        ({"ext_coughdrop_link_disabled": False}, "arm"),
        (
            {"ext_coughdrop_link_disabled": True, "ext_coughdrop_add_vocalization": False},
            "not my leg",
        ),
    ],
)
def test_a_link_adds_its_words_or_stays_shut_as_its_author_chose(options, expected):
    def part(word):
        return {"label": "it", "vocalization": word}

    home = page(link("not my", "body") | options, part("leg"))
    board = linked("home", home=home, body=page(part("arm")))
    assert said(board, "not my", "it", "Speak")[-1] == expected


@pytest.mark.parametrize(
    ("button", "reaches"),
    [
        (link("Home", "undefined"), "first"),
        (link("🏠 Startseite", "grid-data-17"), "first"),
        (link("Back", "grid-data-17"), "second"),
        (link("Takaisin", "undefined"), "second"),
    ],
)
def test_home_and_back_work_though_they_link_to_no_page(button, reaches):
    a, b = page("first", link("on", "b")), page("second", link("on", "c"))
    board = linked("a", a=a, b=b, c=page(button))
    assert said(board, "on", "on", button["label"], reaches) == [reaches]
    assert not read(board).notices


def test_a_word_whose_page_was_left_out_of_the_export_is_still_a_word():
    assert message("go", {"label": "home", "load_board": {"id": "1", "url": "/b/1"}}) == "go home"


@pytest.mark.parametrize("root", [None, "undefined"])
def test_with_no_first_page_it_is_the_one_that_leads_to_the_others(root):
    board = linked(
        root,
        bar=page(link("Home", "top")),
        drinks=page(link("Back", "needs"), link("Home", "top")),
        needs=page(link("Drinks", "drinks"), link("Zurück", "top")),
        top=page(link("Needs", "needs")),
    )
    assert read(board).pages[0].name == "top"
    assert obf.decode(obf.as_obz(obf.decode(board, "x")), "x").manifest["root"] == "top.obf"


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("👎 no", "no"),
        ("thanks🙏🏽!", "thanks!"),
        ("👩‍⚕️ nurse ❤️", "nurse"),
        ("🇬🇧 English", "English"),
        ("1️⃣ one", "one"),
        ("➡️ more", "more"),
        ("👍", "👍"),
        ("5 € + 2 %", "5 € + 2 %"),
    ],
)
def test_an_emoji_beside_words_is_not_read_out(label, expected):
    assert said(page(label), label) == [expected]


def test_speak_is_offered_on_each_page_where_a_message_could_be_left_unsaid():
    def offered(board):
        found = read(board).pages
        return [[*pages.controls(each, not at, "en")] for at, each in enumerate(found)]

    board = linked(
        "a", a=page(link("on", "b")), b=page("tea", link("on", "c")), c=page(key("Say", ":speak"))
    )
    assert offered(board) == [
        ["rest", "undo", "speak", "help"],
        ["back", "undo", "speak", "help"],
        ["back", "undo", "help"],
    ]
    for complete in (page("Yes.", "No."), obf.as_obz(starter.board([]))):
        assert not any("speak" in each for each in offered(complete))


MIXED = read(
    page(
        *("tea", "Do not...", "Yes.", "go now.", "-s", "?", "(", "'", "我", "un-", *KEYS[:3]),
        *(key(action, action) for action in sorted(pages.ACTIONS)),
    )
)
PREDICTED = Cell("sister", actions=("+ister ",))


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*MIXED.pages[0].cells, PREDICTED]), max_size=8))
def test_what_the_chooser_is_told_of_a_cell_is_what_the_cell_then_does(cells):
    talk, layout = Talk(), Layout(MIXED.pages)
    for cell in cells:
        before = "" if talk.place.finished else talk.place.draft
        is_final, added = talking.is_final(talk, cell), talking.addition(talk.place, cell)
        talk, choice = talking.take(talk, cell, layout, 0.0)
        assert is_final or not (choice.said or choice.commands or choice.rests)
        if cell is PREDICTED:
            assert (added, talk.place.draft) == ("ister ", f"{before}ister ")
        elif added and cell.actions[:1] not in [(pages.BACKSPACE,), (pages.DELETE_WORD,)]:
            assert talk.place.draft in (before + added, before.rstrip() + added)
        else:
            assert not added and not cell.spells
