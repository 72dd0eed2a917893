"""Choosing a cell from uncertain answers, with a prior that may be wrong."""

import itertools
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest

from actors.answers.belief import Belief, Open
from actors.answers.reader import Answer, AnswerState, Bias, within
from actors.answers.waking import WakingReader, weigh
from actors.board import offers
from actors.board.board import Board
from actors.board.chooser import BoardState
from actors.board.layout import HELP
from actors.board.tally import NOTHING, Tally
from device.rehearsal.script import starter_board
from protocols import arrays
from protocols import model as model_file
from protocols.aac.messages import Forecast, Pages, Speaking, Turn, Uses, Word
from protocols.aac.pages import Page, use_key
from protocols.messages import Beat, Evidence, Quality
from protocols.model.deliberate import Cusum
from protocols.notices import Pace
from tests.rigs.answering import Dealt

SAMPLES = Path(__file__).parents[2] / "samples"
MODEL = model_file.load(SAMPLES / "v4-auto-switch.model")
STARTER = starter_board("en")


def answer(odds):
    odds = within(odds, 3.5)
    return [Answer(0.0, odds, MODEL.answers.heard_s, odds, odds / 6.1)]


def clear(is_yes):
    return answer(3.5 if is_yes else -3.5)


def noisy(distance, seed=0):
    """Honest log-odds, for answers that lie `distance` deviations apart."""
    random = np.random.default_rng(seed)
    return lambda is_yes: answer(distance * random.normal(distance * (is_yes - 0.5)))


def labelled(label):
    return lambda offer: offer.labels.index(label)


def nothing(_):
    return None


def sure_of(word=None, end=0.0):
    """A forecast that leaves next to nothing for the letters."""
    words = (Word(word, f"{word} ", 1.0),) if word else ()
    return lambda asked: Forecast(asked, (1e-9,) * len(asked.entries), words, end)


def at_keys(forecast=None, spelt=""):
    """Return a board with the alphabet open. Its `deal` can then be replaced."""
    it = Dealt(MODEL, STARTER, clear, forecast)
    assert [it.choose(labelled(each)).label for each in ("Alphabet", *spelt)] == [
        "Alphabet",
        *spelt,
    ]
    it.offers.clear()
    return it


def slipping(at):
    count = itertools.count()
    return lambda is_yes: clear(is_yes != (next(count) == at))


@pytest.mark.parametrize("label", ["Yes", "No", "Lamp", "Rest"])
def test_no_single_wrong_answer_speaks_or_switches_another_cell(label):
    for slip in range(8):
        it = Dealt(MODEL, STARTER, clear)
        it.choose(labelled("No"))
        it.deal = slipping(slip)
        choice = it.choose(labelled(label))
        assert choice.label == label or (slip < 4 and not (choice.said or choice.rests))


def test_a_call_comes_whichever_single_beat_is_missed():
    for slip in range(8):
        it = Dealt(MODEL, STARTER, slipping(slip))
        assert any(it.choose(labelled("Help")).calls for _ in range(2))


def test_a_wearer_who_is_wrong_on_one_beat_in_five_is_seldom_given_a_wrong_cell():
    deal, labels = noisy(1.7), ["Yes", "No", "Lamp", "Needs", "Help"] * 40
    found = [Dealt(MODEL, STARTER, deal).choose(labelled(each)) for each in labels]
    assert sum(bool(c) and c.label == each for c, each in zip(found, labels, strict=True)) >= 185


def test_any_letter_can_be_spelt_against_the_forecast_and_offers_stay_short():
    it = at_keys(sure_of("the"))
    assert [it.choose(labelled(each)).label for each in "QZ'"] == [*"QZ'"]
    assert it.offer.draft == "qz'" and it.offer.labels[:4] == tuple("ABCD")
    assert max(len(offer.names[0]) for offer in it.offers) <= 6
    assert all(len(offer.labels) - 1 in offer.groups[0] for offer in it.offers)  # Help


def test_a_likely_word_comes_sooner_than_a_letter_and_a_letter_sooner_than_speech():
    it, plain, speaking = at_keys(sure_of("the")), at_keys(), at_keys(sure_of(end=1.0), "A")
    assert it.choose(labelled("the")).label == "the" and it.offer.draft == "the "
    assert plain.choose(labelled("T")) and speaking.choose(labelled("Speak")).said == "a"
    assert len(it.offers) < len(speaking.offers) < len(plain.offers)


def test_a_word_replaces_the_letters_that_lack_its_accents():
    def forecast(asked):
        return Forecast(asked, (0.01,) * len(asked.entries), (Word("été", "été ", 0.5, 2),))

    it = at_keys(lambda asked: (forecast if asked.text == "et" else sure_of())(asked))
    assert [it.choose(labelled(each)).label for each in ("E", "T", "été")]
    assert it.offer.draft == "été "


@pytest.mark.parametrize("forecast", [sure_of("the"), sure_of(end=1.0)])
def test_no_prior_chooses_for_a_wearer_who_rests_or_has_one_accident(forecast):
    for slip in (None, *range(6)):
        it = at_keys(forecast, "A")
        it.deal = slipping(slip)
        assert it.choose(nothing) is None
    it = at_keys(forecast, "A")
    it.deal = lambda _: answer(0.0)  # a person with no control
    assert it.choose(nothing) is None and len(it.offers) == 80


def test_noisy_rest_keeps_to_the_false_budget_however_sure_the_forecast_is():
    deal, spoken, beats = noisy(1.7), 0, 0
    for _ in range(150):
        (it := at_keys(sure_of(end=1.0), "A")).deal = deal
        spoken += bool((choice := it.choose(nothing)) and choice.said)
        beats += len(it.offers)
    assert spoken <= beats * 8 / 3600  # one for each hour of beats


def test_no_one_accident_chooses_even_on_a_page_of_nothing_but_controls():
    for slip in range(10):
        it = Dealt(MODEL, Pages((Page("", ()),)), slipping(slip))
        assert it.choose(nothing) is None


@pytest.mark.parametrize("forecast", [None, sure_of("the"), sure_of(end=1.0)])
@pytest.mark.parametrize("ignored", [0, 5])
def test_attempting_on_every_beat_calls_from_any_page_and_says_nothing_else(forecast, ignored):
    it, count = at_keys(forecast, "A"), itertools.count()
    it.deal, found = lambda _: clear(next(count) >= ignored), []
    while not (found and found[-1].calls):
        found.append(it.choose(nothing))
    assert not any(each.said for each in found[:-1]) and len(found) <= 4
    assert len(it.offers) <= ignored + 14


def test_help_is_the_quickest_cell_and_does_not_come_from_ordinary_choosing():
    deal, beats, calls = noisy(1.7), {}, 0
    for label in ["Help", "Yes", "No", "Lamp", "Alphabet"] * 40:
        choice = (it := Dealt(MODEL, STARTER, deal)).choose(labelled(label))
        beats.setdefault(label, []).append(len(it.offers))
        calls += label != "Help" and bool(choice and choice.calls)
    means = {label: fmean(own) for label, own in beats.items()}
    assert means.pop("Help") < 0.7 * min(means.values()) and calls <= 3


def test_after_an_undo_the_answers_so_far_still_count():
    it = at_keys()
    wanted = iter("HHH" + "G" * 50)  # the wearer slips once the choice has narrowed
    assert it.choose(lambda offer: offer.labels.index(next(wanted))).label == "G"
    assert it.choose(labelled("Undo")).undoes == "G"
    it.offers.clear()
    assert it.choose(labelled("H")) and (fresh := at_keys()).choose(labelled("H"))
    assert len(it.offers) < len(fresh.offers)


def test_a_cell_that_is_much_used_comes_sooner():
    usual, used = (Dealt(MODEL, STARTER, clear) for _ in range(2))
    used.tell(Uses({use_key("Home", "Lamp"): 50}))
    assert usual.choose(labelled("Lamp")) and used.choose(labelled("Lamp"))
    assert "Lamp" in used.offers[0].names[0] and "Lamp" not in usual.offers[0].names[0]


def test_an_offer_waits_only_a_moment_for_its_forecast():
    it = at_keys()
    since_s = it.now_s
    it.turn(since_s + 0.5)
    assert not it.offer.groups
    it.turn(since_s + 0.7)
    assert it.offer.groups and it.offer.beat_s == pytest.approx(since_s + 9 - it.heard_s)


@pytest.mark.parametrize(("speech_s", "beat_s"), [(1, 4), (33, 34), (500, 46)])
def test_the_beat_waits_until_the_voice_has_ended_unless_that_is_stuck(speech_s, beat_s):
    it, beats = Dealt(MODEL, STARTER, clear), []
    for step in range(500):
        it.tell(Speaking("voice", step < 10 * speech_s))
        beats += [each for each in it.turn(step / 10) if isinstance(each, Beat)]
    assert beats[0].time_s == pytest.approx(beat_s, abs=0.6)


@pytest.mark.parametrize(
    ("is_by_ear", "level", "counts_s"), [(False, 2.1, 3.9), (True, 2.1, 22.6), (True, 4.0, 3.9)]
)
def test_by_ear_a_weak_look_counts_only_after_the_voice_has_ended(is_by_ear, level, counts_s):
    model = model_file.load(SAMPLES / "v3-auto-eeg-ssvep.model")
    board, cusum = (
        Board(model, BoardState(pace=Pace(120.0)), is_by_ear),
        model.deliberate.setting.cusum,
    )
    board.handle(STARTER)
    for time_s in (step / 10 for step in range(300)):
        is_looking = time_s % 10 < 4  # too short for a weak look to be plain
        scores = (cusum.zero + cusum.spread * level * is_looking, 0.0, 0.0)
        board.handle(Speaking("voice", time_s < 20))
        board.handle(Turn(Evidence("eeg", time_s, scores, Quality(0.0)), None, (None, 0.0)))
        if board.state.tally.asked:
            break
    assert time_s == pytest.approx(counts_s, abs=0.25)


def test_a_late_revision_counts_once_and_for_the_cells_that_were_on_offer_at_its_beat():
    tally = Tally()
    tally.cover({"a": 0.4, "b": 0.4, HELP: 0.1, NOTHING: 0.1}, hazard=0.0)
    for time_s, key in ((0.0, "a"), (8.0, "b"), (16.0, "a")):
        tally.ask(time_s, (key,))
    for beat_s, odds in ((0.0, -1.0), (8.0, 1.0), (16.0, 3.0), (16.0, 3.0), (-8.0, 3.0)):
        tally.count(Answer(beat_s, odds, 20.0, odds, odds / 5))
    tally = arrays.unpack(arrays.pack(tally), Tally)
    tally.count(Answer(0.0, 3.0, 20.0, 3.0, 0.6))
    assert np.log(tally.chances["a"] / tally.chances["b"]) == pytest.approx(5)
    assert tally.sums == pytest.approx({"a": 1.2, "b": 0.2, HELP: 0})


@pytest.mark.parametrize("targets", [2, 3, 8])
def test_the_targets_share_every_cell_about_evenly_and_help_stays_with_the_last_look(targets):
    random = np.random.default_rng(0)
    for _ in range(100):
        weights = random.dirichlet(np.ones(30))
        chances = dict(zip([*map(str, range(29)), HELP], weights, strict=True))
        groups = offers.for_targets(chances, targets, latest := random.integers(targets))
        shares = np.array([sum(map(chances.get, group)) for group in groups])
        assert sorted(sum(groups, ())) == sorted(chances) and HELP in groups[latest]
        assert -(shares * np.log2(shares)).sum() > 0.9 * np.log2(targets)


@pytest.mark.parametrize(("label", "teaches"), [("Help", False), ("Lamp", True)])
def test_a_call_teaches_no_bias_and_a_long_wait_teaches_only_its_end(label, teaches):
    it, lessons, beats = Dealt(MODEL, STARTER, clear), [], itertools.count()
    it.learn = lambda _, answers: lessons.extend(answers)
    it.deal = lambda is_yes: clear(is_yes) if next(beats) > 20 else answer(0.0)
    assert it.choose(labelled(label)).label == label and len(it.offers) > 20
    assert len(lessons) == 16 * teaches


def test_a_word_of_one_letter_does_not_sound_like_its_key():
    it = at_keys(sure_of("I"))
    it.choose(nothing)
    assert ("I space",) in it.offers[0].names


def test_weak_attempts_do_not_make_rest_count_towards_a_choice():
    def odds_of_rest(belief):
        belief.beats = (Open(0.0, score=1.0, wary=1.0, is_heard=True, overlaps=(0.0,)),)
        return [belief.log_odds(2.0, 0.0, is_wary)[0] for is_wary in (False, True)]

    used = Belief()
    for score in np.random.default_rng(0).normal([1.5, -0.3] * 100):
        used.beats = (Open(0.0, score=score, is_heard=True, overlaps=(0.0,)),)
        used.close(2.0, 0.0)
    which, whether = np.subtract(odds_of_rest(used), odds_of_rest(Belief()))
    assert which > 0.3 and whether < 0.2


def test_an_older_models_reader_learns_that_a_no_looks_like_a_weak_yes():
    cusum = Cusum(None, zero=0, spread=1, drift=0.8, cap=2.78, threshold=2.2)
    state, random = AnswerState(), np.random.default_rng(0)
    for _ in range(100):
        said = random.random(10) < 0.5
        given = [weigh(state, 0, 0, random.normal(0.6 + 1.6 * each), cusum) for each in said]
        WakingReader.learn(state, [*zip(given, said, strict=True)])
    assert state.bias.mean == pytest.approx(0.6, abs=0.2)
    for mean in (-2.0, 2.0):  # no bias makes rest count for a cell, or an attempt against it
        rest, attempt = (weigh(AnswerState(bias=Bias(mean)), 0, 0, x, cusum) for x in (0, 1.6))
        assert max(rest.odds, rest.share) < 0 < min(attempt.odds, attempt.share)
