"""One wearer at one device, in simulated time. The stages get the samples and nothing else."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from actors.answers.reader import Bias
from actors.arbiter.permission import Permission, Policy, Wake
from actors.board.chooser import BoardState
from device.live.pipeline import Pipeline
from firmware_sim.spliced import Spliced
from firmware_sim.talker import Talker
from firmware_sim.wishes import Wish
from protocols.aac.messages import Choice, Forecast, Offer, Pages, Speaking, Spelling
from protocols.aac.talk import Talk
from protocols.files.journal import Entry
from protocols.messages import Control, Samples
from protocols.model import Model
from protocols.notices import Standing

# How much signal is made at a time: while the wearer wants something, is offered it, or dozes.
_BUSY_S, _AWAKE_S, _DOZING_S = 0.2, 1.0, 4.0

Forecasting = Callable[[Spelling], Forecast]
Listening = Callable[[Entry], float]  # for how long the device speaks on this message


class Output(NamedTuple):
    """Something that the device has said or switched."""

    choice: Choice
    wish: Wish | None  # that the wearer had then


class Stage:
    """The live stages with a board, and a `Talker` who answers them."""

    def __init__(
        self, model: Model, wearer: Spliced, forecast: Forecasting, listen: Listening | None = None
    ) -> None:
        """With `listen`, the wearer has no screen and waits for the voice."""
        self.wearer, self.talker = wearer, Talker(wearer, model, is_warned=True)
        self.now_s, self.state, self.offer = 0.0, "starting", Offer(0, ())
        self.outputs: list[Output] = []
        self.choices: list[Choice] = []
        self.false_wakes = 0
        self._forecast, self._listen, self._spoken_s = forecast, listen, -math.inf
        policy = Policy(wake=Wake(), has_board=True, is_by_ear=listen is not None)
        self._pipeline = Pipeline(model, policy, Permission(True))
        self._due: list[Entry] = []  # for the board, at the next read
        self._rounds = 0

    def show(self, pages: Pages) -> None:
        """Give the wearer a board, with no message on it."""
        self._take(self._pipeline.exchange(Control("stop")))
        self._board.talk, self._board.uses = Talk(), {}
        self._take(self._pipeline.exchange(pages, is_for_board=True))
        self._take(self._pipeline.exchange(Control("arm")))

    def run(self, until: Callable[[], bool]) -> None:
        while not until():
            self._read(self.now_s + self._read_s)

    def wait(self, until_s: float) -> None:
        while self.now_s < until_s:
            self._read(min(self.now_s + self._read_s, until_s))

    @property
    def _read_s(self) -> float:
        if self.talker.wishes or self._spoken_s > -math.inf:
            return _BUSY_S
        return _DOZING_S if self.state == "dozing" else _AWAKE_S

    @property
    def _board(self) -> BoardState:
        assert self._pipeline.board
        state: BoardState = self._pipeline.board.stage.state
        return state

    def _read(self, until_s: float) -> None:
        if self.now_s >= self._spoken_s > -math.inf:
            self._due, self._spoken_s = [*self._due, Speaking("voice", False)], -math.inf
        due, self._due = self._due, []
        for message in due:
            self._take(self._pipeline.exchange(message, is_for_board=True))
        wearer, since_s, self.now_s = self.wearer, self.now_s, until_s
        for layout, read in ((wearer.nirs_layout, wearer.light), (wearer.eeg_layout, wearer.eeg)):
            if layout:
                rows = np.arange(*(math.ceil(s * layout.rate_hz) for s in (since_s, until_s)))
                if len(times_s := rows / layout.rate_hz):
                    block = Samples(layout, times_s, read(times_s).astype(np.float32))
                    self._take(self._pipeline.at_once(block))
        self._forget_played(sum(deck.rounds for deck in wearer.decks.values()))

    def _forget_played(self, rounds: int) -> None:
        """Before any trial is played again, the board forgets all that it has learnt from it."""
        if rounds != self._rounds:
            answers, self._rounds = self._board.answers, rounds
            answers.bias, answers.belief.chances = Bias(), None

    def _take(self, said: Sequence[Entry]) -> None:
        for message in said:
            wish = next(iter(self.talker.wishes), None)
            match message:
                case Standing():
                    has_woken = self.state == "dozing" and bool(message.awake_until_s)
                    self.false_wakes += has_woken and wish is None
                    self.state = message.state
                case Offer():
                    self.offer = message
                case Spelling() if message.entries:
                    self._due.append(self._forecast(message))
                case Choice():
                    self.choices.append(message)
                    self.outputs += [Output(message, wish)] * bool(message.said or message.commands)
            self.talker.hear(message, self.now_s)
            if self._listen and (seconds := self._listen(message)):
                self._spoken_s = max(self._spoken_s, self.now_s) + seconds
                self._due.append(Speaking("voice", True))
                self.talker.listen(self._spoken_s)
