"""An open board for a switch, whose answers are dealt to it, with no signals behind them."""

from unittest import mock

from actors.board.board import Board
from actors.board.chooser import BoardState
from protocols.aac.messages import Choice, Offer, Spelling, Turn
from protocols.messages import Beat, Evidence, Quality
from protocols.notices import Pace


class Dealt:
    """It stands in for the board's reader. Time leaps from one event to the next."""

    def __init__(self, model, pages, deal, forecast=None):
        """`deal` is told whether the wearer attempts, and returns answers timed from the beat."""
        self.deal, self._forecast, self._due = deal, forecast, []
        self.heard_s, self.now_s, self.offer, self.offers = model.answers.heard_s, 0.0, None, []
        with mock.patch("actors.board.by_beats.reader_for", lambda _: self):
            self.board = Board(model, BoardState(pace=Pace(120.0)))
        self.tell(pages)

    def give(self, *_):
        pass

    learn = give

    def read(self, _, turn):
        known = [each for each in self._due if each.known_s <= turn.lead.time_s + 0.2]
        self._due = [each for each in self._due if each not in known]
        return known

    def tell(self, message):
        said = [*self.board.handle(message)]
        for each in said:
            if isinstance(each, Spelling) and each.entries and self._forecast:
                said += self.board.handle(self._forecast(each))
            elif isinstance(each, Offer):
                self.offer = each
        return said

    def turn(self, time_s):
        self.now_s = time_s
        return self.tell(Turn(Evidence("eeg", time_s, (), Quality(0.0)), None, (None, 0.0)))

    def choose(self, wanted):
        """Return the next choice, or None if it dozes. `wanted` gives a cell for each offer."""
        state, pause_s = self.board.state, 0.1
        while True:
            times_s = [s for s in (state.beat_s, state.ends_s) if s and s > self.now_s]
            for each in self.turn(min(times_s, default=self.now_s + pause_s)):
                if isinstance(each, Choice):
                    return each
                if isinstance(each, Beat):
                    self.offers.append(self.offer)
                    own, at_s = self.deal(wanted(self.offer) in self.offer.groups[0]), each.time_s
                    self._due += [a._replace(beat_s=at_s, known_s=at_s + a.known_s) for a in own]
            if not state.groups and self.now_s > max(state.until_s, state.since_s + 1):
                return None
