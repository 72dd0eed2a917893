"""What a chosen cell does to the page, the message and the world."""

from actors.board import talking
from actors.board.layout import Layout
from device.board import starter
from protocols.aac import reading
from protocols.aac.pages import Cell, Page
from protocols.aac.talk import Talk

STARTER = reading.read(starter.board(["lamp"]), ["lamp"]).pages
HOME = tuple(Layout(STARTER).cells(()).values())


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
