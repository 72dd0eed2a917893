"""Choosing a cell from uncertain answers, and what the cell then does."""

import itertools

import numpy as np
import pytest

from actors.answers.reader import Answer, AnswerState, Bias
from actors.answers.waking import WakingReader, weigh
from actors.board import by_looks, likelihood, talking
from actors.board.layout import Layout
from actors.board.tally import Asked, Tally
from device.board import starter
from protocols import arrays
from protocols.aac import reading
from protocols.aac.pages import Cell, Page, controls, use_key
from protocols.aac.talk import Talk
from protocols.model.deliberate import Cusum

CUSUM = Cusum(None, zero=0, spread=1, drift=0.8, cap=2.78, threshold=2.2)
STARTER = reading.read(starter.board(["lamp"]), ["lamp"]).pages


def with_controls(page, at_home):
    return *page.cells, *controls(page, at_home, "en").values()


HOME, KEYS = with_controls(STARTER[0], True), with_controls(STARTER[3], False)


def scan(cells, answer, uses=None, most=60, biases=None):
    """The cell that is chosen, if one is, and the offers. `answer` is given each and its number.

    The last of the `biases` counts, and a choice adds the next.
    """
    tally, offers, biases = Tally(), [], biases or [Bias()]
    tally.cover(cells := dict(enumerate(cells)))
    weights = likelihood.weights(cells, "Home", uses or {})
    for number in range(most):
        offers.append(group := tally.next_offer(cells, weights))
        tally.ask(number, group)
        state = AnswerState(bias=biases[-1])
        tally.count(weigh(state, number, number, answer(group, number), CUSUM))
        if (chosen := tally.chosen()) is not None:
            WakingReader.learn(state, tally.lessons(chosen))
            biases.append(state.bias)
            return chosen, offers
    return None, offers


@pytest.mark.parametrize("cells", [HOME, KEYS])
def test_any_cell_is_chosen_whichever_single_answer_is_wrong(cells):
    for wanted, slip in itertools.product(range(len(cells)), range(10)):
        chosen, offers = scan(cells, lambda g, n, w=wanted, s=slip: 9.0 * ((w in g) != (n == s)))
        assert chosen == wanted and offers[-1] == (wanted,)


def test_a_wearer_who_is_wrong_on_one_beat_in_five_is_seldom_given_a_wrong_cell():
    random = np.random.default_rng(0)
    found = [scan(HOME, lambda g, _, w=n % 9: random.normal(1.6 * (w in g)))[0] for n in range(200)]
    assert sum(chosen == n % 9 for n, chosen in enumerate(found)) >= 190


def test_a_wearer_whose_no_looks_like_a_weak_yes_gets_fewer_wrong_cells_once_that_is_learnt():
    def wrong(biases):
        random = np.random.default_rng(0)
        found = [
            scan(HOME, lambda g, _, w=n % 9: random.normal(0.6 + 1.6 * (w in g)), biases=biases)[0]
            for n in range(400)
        ]
        return sum(chosen != n % 9 for n, chosen in enumerate(found))

    learnt = [Bias()]
    assert wrong(learnt) < wrong(None) / 2
    assert learnt[-1].mean == pytest.approx(0.6, abs=0.2)


@pytest.mark.parametrize("mean", [-2.0, 2.0])
def test_no_bias_makes_rest_choose_or_keeps_a_clear_wish_out(mean):
    assert scan(HOME, lambda *_: 0.7, biases=[Bias(mean)])[0] is None
    assert scan(HOME, lambda g, _: 9.0 * (2 in g), biases=[Bias(mean)])[0] == 2


def test_a_late_revision_counts_once_and_for_the_cells_that_were_on_offer_at_its_beat():
    tally = Tally(asked=[Asked(0.0, ("a",)), Asked(8.0, ("b",)), Asked(16.0, ("a",))])
    tally.cover(["a", "b"])
    for beat_s, odds in ((0.0, -1.0), (8.0, 1.0), (16.0, 3.0), (16.0, 3.0), (-8.0, 3.0)):
        tally.count(Answer(beat_s, odds, 20.0, odds, odds / 5))
    assert tally.chosen() is None
    tally = arrays.unpack(arrays.pack(tally), Tally)
    tally.count(Answer(0.0, 3.0, 20.0, 3.0, 0.6))
    assert tally.chosen() == "a" and tally.cells["b"].odds == 1


def test_a_row_that_is_answered_is_narrowed_by_halves_of_cells_that_lie_side_by_side():
    wanted = [cell.label for cell in KEYS].index("H")
    _, offers = scan(KEYS, lambda g, _: 9.0 * (wanted in g))
    assert all(len({KEYS[at].row for at in g}) == 1 and g[-1] - g[0] == len(g) - 1 for g in offers)
    sizes = [len(group) for group in offers if wanted in group]
    assert any(1 < size < sizes[0] for size in sizes)


def test_rest_chooses_nothing_and_every_cell_has_its_turn():
    chosen, offers = scan(KEYS, lambda *_: 0.0, most=20)
    assert chosen is None and {at for group in offers for at in group} == set(range(len(KEYS)))


def test_no_one_accident_chooses_even_on_a_page_of_nothing_but_controls():
    cells = with_controls(Page("", ()), True)
    assert all(scan(cells, lambda _, n, at=at: 1e9 * (n == at))[0] is None for at in range(20))


def test_a_cell_that_is_much_used_comes_sooner_and_takes_as_much_evidence():
    uses = {use_key("Home", "Lamp"): 50}
    usual, used = (scan(HOME, lambda g, _: 2.0 * (4 in g), own)[1] for own in (None, uses))
    assert 4 in used[0] and 4 not in usual[0]
    for offers in (usual, used):  # as somebody would judge them who knew nothing of its use
        means = 1.6 * np.array([[at in group for group in offers] for at in range(len(HOME))])
        likelihoods = np.exp(-np.square(2.0 / 1.6 * means[4] - means).sum(axis=1) / 2)
        assert likelihoods[4] >= 0.97 * likelihoods.sum()
        assert (2.0 - CUSUM.drift) * sum(4 in group for group in offers) >= 1.5 * CUSUM.threshold


@pytest.mark.parametrize("targets", [2, 3, 8])
def test_every_cell_is_under_one_target_and_a_few_looks_away(targets):
    weights = [likelihood.at_first(cell) for cell in KEYS]

    def depth(cells):
        groups = by_looks.split(cells, weights, targets)
        assert sum(groups, ()) == cells and all(groups) and 2 <= len(groups) <= targets
        return 1 + max(depth(group) if len(group) > 1 else 0 for group in groups)

    assert depth(tuple(range(len(KEYS)))) <= {2: 8, 3: 5, 8: 3}[targets]


class Wearer:
    def __init__(self, board=STARTER):
        self.talk, self.layout = Talk(), Layout(board)

    @property
    def cells(self):
        return tuple(self.layout.cells(self.talk.place.path).values())

    def choose(self, labels):
        for label in labels.split(","):
            (cell,) = (each for each in self.cells if each.label == label)
            self.talk, choice = talking.take(self.talk, cell, self.layout, 0.0)
        return choice

    def doze(self):
        self.talk = talking.put_away(self.talk)


def test_spelling_is_silent_until_it_is_spoken_and_outlasts_dozing():
    it = Wearer()
    assert it.choose("Yes").commands == ("message",)
    assert not it.choose("Alphabet,H,X,Delete,I,Space,Y").said
    it.doze()
    assert it.choose("O,Speak").said == "hi yo"
    assert it.choose("A,Speak").said == "a"
    it.doze()
    assert it.cells == HOME and not it.talk.place.draft


def test_a_stray_letter_hides_no_message_and_keeps_nobody_from_home():
    (it := Wearer()).choose("Yes,Alphabet,E")
    assert (it.talk.said, it.talk.place.draft) == ("", "e")
    it.choose("Back,Needs,Drink")
    it.doze()
    assert (it.cells, it.talk.said, it.talk.place.draft) == (HOME, "I am thirsty.", "e")


def test_undo_takes_back_one_choice_at_a_time_and_owns_up_to_what_was_heard():
    undone = (it := Wearer()).choose("No,Alphabet,A,B,Clear,Undo")
    assert (it.talk.place.draft, undone.undoes, undone.said) == ("ab", "Clear", "")
    assert it.choose("Undo,Undo,Undo,Undo").said == "That was a mistake."
    assert it.cells == HOME and it.choose("Undo").undoes is None


def test_every_page_has_a_way_back_and_a_call_for_help():
    for page in ("Needs", "Comfort", "Alphabet"):
        call = (it := Wearer()).choose(f"{page},Help")
        assert call.calls and call.said and call.commands == ("help", "message")
        assert not it.choose("Back").rests and it.choose("Rest").rests


def test_words_make_a_sentence_and_links_in_a_circle_make_no_long_way_back():
    board = [
        Page("a", (Cell("I", 0, "I"), Cell("on", 0, opens=1))),
        Page("b", (Cell("tea", 0, "want tea", (":speak",)), Cell("on", 0, opens=0))),
    ]
    assert (it := Wearer(board)).choose("I,on,on,on,on,on,tea").said == "I want tea"
    assert it.talk.place.path == ("b",)


def test_pages_and_cells_of_one_name_are_told_apart():
    twins = Cell("Back", 0, "one"), Cell("Back", 0, "two", opens=2)
    layout = Layout([Page("a", twins), Page("a", ()), Page("a", twins[:1])])
    assert [*layout.cells(()).values()][:2] == [*twins] and len(layout.cells(())) == 5
    assert layout.number(layout.leading_to(layout.leading_to((), 1), 2)) == 2
