"""What the forecaster offers, and that its chances are honest."""

import math
from itertools import islice
from string import ascii_lowercase, ascii_uppercase, digits

import pytest
from hypothesis import given
from hypothesis import strategies as st

from actors.prediction import manners, models, wordlists
from actors.prediction.forecaster import Forecaster
from protocols.aac.forecast import MOST_WORDS, Spelling
from tests.benchmarks import prediction
from tests.rigs.spelling import KEYS, spell

PLAIN = *ascii_lowercase, " "
SAID = ["Can you call Zbigniew, please?", "j'ai 2.5 idées", "DON'T", "你好 🙂", "'", "x" * 200]


@pytest.fixture(scope="module")
def english():
    return Forecaster("en-GB")


@pytest.fixture(scope="module")
def taught():
    return Forecaster("en", SAID * 3)


def ask(forecaster, text, entries=KEYS):
    return forecaster.forecast(Spelling("", text, tuple(entries)))


def chances(forecaster, text, entries=KEYS):
    return dict(zip(entries, ask(forecaster, text, entries).chances, strict=True))


def labels(forecaster, text, entries=KEYS):
    return [word.label for word in ask(forecaster, text, entries).words]


def bits(steps):
    return -sum(math.log2(step.chance) for step in steps)


texts = st.text("aeinost IÉİß'\u2019\u0301.,?-5\n你🙂", max_size=12)
starts = st.sampled_from(["", "can you ", "Can you call Zb", "j'", "x" * 199, "hi. "])


@given(starts, texts, st.lists(st.one_of(st.sampled_from(KEYS), texts), min_size=1, max_size=30))
def test_whatever_is_asked_the_chances_add_up_and_reach_every_entry(taught, start, text, entries):
    found = ask(taught, start + text, entries)
    assert sum([*found.chances, *(w.chance for w in found.words), found.end]) == pytest.approx(1)
    assert [each > 0 for each in found.chances] == [bool(each) for each in entries]
    assert len({word.label for word in found.words}) == len(found.words) <= MOST_WORDS
    for word in found.words:
        assert word.chance > 0 and word.adds and 0 <= word.drops <= len(start + text)


def test_a_forecast_does_not_depend_on_what_was_asked_before():
    texts = ["can you call z", "can y", "", "can you ", "i am", "can you call "]
    forwards, backwards = Forecaster("en", SAID), Forecaster("en", SAID)
    assert [ask(forwards, t) for t in texts] == [ask(backwards, t) for t in texts[::-1]][::-1]


def test_the_words_before_count_and_labels_are_as_written(english):
    assert labels(english, "how are ")[0] == "you" and "I" in labels(english, "")
    assert ask(english, "thank you ").end > 20 * ask(english, "i want a ").end
    assert ask(english, "").end == 0


def test_a_letter_leaves_out_the_word_on_show_and_a_word_passed_over_is_discounted(english):
    assert ask(english, "how are ").words[0].chance > 0.4 > 10 * chances(english, "how are ")["y"]
    first, later = (
        {word.label: word.chance for word in ask(english, text).words}
        for text in ("i need to ", "i need to g")
    )
    assert first["get"] > 0.03 and "give" not in first and later["give"] > later.get("get", 0)


def test_a_message_may_end_after_a_whole_word_but_hardly_within_one(english):
    assert ask(english, "i need an aspirin").end > 0.05 > 10 * ask(english, "i need an aspir").end


def test_no_word_cell_only_does_what_a_key_does(english):
    for text in ("a", "i", "i need an aspirin", "don'", "wat"):
        assert all(len(word.adds) > 1 for word in ask(english, text).words)


@pytest.mark.parametrize("word", ["zbigniew", "xqzzy", "0417", "x" * 60])
def test_any_word_or_number_can_be_spelt(english, word):
    assert bits(spell(english, f"call {word}", keys=(*KEYS, *digits))) < 20 + 11 * len(word)


def test_entries_may_be_capitals_several_letters_marks_words_or_nothing(english):
    entries = *KEYS, "T", "th", "zq", "?", ",", " please ", ""
    start, within = chances(english, "i know ", entries), chances(english, "pass the salt", entries)
    assert start["th"] > 20 * start["zq"] and start["t"] > start["T"] > start[""] == 0
    assert start["t"] < chances(english, "i know ")["t"] / 1.5
    assert within["?"] > within[","] > within["q"] < within[" please "] < within[" "]
    assert labels(english, "HOW ARE ", (*ascii_uppercase, " "))[0] == "YOU"
    assert ask(english, "hello?", entries).end > 0.5


def test_a_name_and_a_favourite_sentence_come_soon_once_they_were_said(english):
    sentence = "please call zbigniew after lunch"
    once = Forecaster("en", ["Please call Zbigniew after lunch."])
    assert "Zbigniew" in labels(once, "where is ") + labels(once, "where is z")
    assert bits(spell(once, sentence)) < bits(spell(english, sentence)) / 3
    often = Forecaster("en", {"Please call Zbigniew after lunch.": 4})
    steps = spell(often, sentence)
    assert [step.label for step in steps] == ["please call Zbigniew after lunch", "Speak"]
    assert steps[-1].chance > 0.9


def test_a_favourite_that_was_passed_over_costs_another_sentence_little(english):
    often = Forecaster("en", {"can you call my sister": 20})
    sentence = "can you call my doctor"
    assert bits(spell(often, sentence)) < bits(spell(english, sentence))


def test_only_the_wearers_own_obscenities_are_offered(english):
    for word in ("fuck", "fucking", "shit", "bullshit", "nigger", "cunt", "bitches", "faggot"):
        shown = [each for n in range(len(word)) for each in labels(english, f"oh {word[:n]}")]
        assert word not in shown
    assert "fuck" in labels(Forecaster("en", ["oh fuck"]), "oh ")
    for word in ("penis", "vagina", "rectum", "spasm", "spastic", "cocktail", "assist", "class"):
        assert manners.may_offer(f"{word} ", "en")


def test_everyday_sentences_take_few_bits_and_choices(english, shared):
    lines = (shared / "text/sentences.txt").read_text("utf-8").splitlines()[-30:]
    taken, choices, _ = prediction.measure([*map(prediction.plain, lines)], lambda _: english)
    assert taken < 1.9 and choices < 0.55


def test_a_keyboard_with_no_apostrophe_reaches_a_word_that_has_one(english):
    assert "doesn't" in [step.label for step in spell(english, "sugar doesn't help", keys=PLAIN)]
    (word,) = (each for each in ask(english, "we shant", PLAIN).words if each.label == "shan't")
    assert (word.drops, word.adds) == (1, "'t ")


@pytest.mark.parametrize(
    ("locale", "text", "label", "drops", "adds"),
    [
        ("fr", "cet ete", "été", 3, "été "),
        ("fr", "j", "j'", 0, "'"),
        ("fr", "j'a", "j'ai", 0, "i "),
        ("de-AT", "die strasse", "straße", 3, "ße "),
        ("es", "manan", "mañana", 3, "ñana "),
        ("nl", "alsje", "alsjeblieft", 0, "blieft "),
    ],
)
def test_other_languages_have_words_with_their_accents(locale, text, label, drops, adds):
    words = ask(Forecaster(locale), text, PLAIN).words
    assert (label, drops, adds) in [(word.label, word.drops, word.adds) for word in words]


@pytest.mark.parametrize("locale", ["cy", "", "../en", "x" * 300])
def test_a_locale_with_no_model_has_the_wearers_own_words(locale):
    assert labels(Forecaster(locale), "") == []
    assert labels(Forecaster(locale, ["diolch yn fawr"]), "iawn di") == ["diolch"]


def test_a_page_in_another_script_is_offered_no_english(english):
    found = ask(english, "", "אבגדהוזחטי")
    assert found.words == () and min(found.chances) > 0.05


def test_the_lists_are_read_as_wordfreq_reads_them():
    import wordfreq

    theirs = wordfreq.get_frequency_dict("da")
    for token, frequency in islice(wordlists.frequencies("da"), 0, None, 500):
        assert frequency == pytest.approx(theirs[token.strip()])
    assert frequency < 2e-6


@pytest.mark.parametrize(("lacking", "expected"), [("pocketsphinx", ["the"]), ("wordfreq", [])])
def test_it_does_without_a_missing_package_and_names_it(monkeypatch, lacking, expected):
    find = models.importlib.util.find_spec
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name != lacking and find(name))
    monkeypatch.setattr(models, "lexicon", models.Lexicon)
    forecaster = Forecaster("en")
    assert (forecaster.lacks, labels(forecaster, "how are ")[:1]) == ([lacking], expected)
