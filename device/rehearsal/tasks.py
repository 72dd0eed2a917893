"""What the wearer of a rehearsal sets out to do, and how that went."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from device.rehearsal.stage import Stage
from firmware_sim.wishes import Call, Sentence, Wish, plain
from protocols.aac.messages import Choice, Pages
from protocols.aac.pages import Cell, Page

MESSAGES = ("Yes", "No", "Drink", "Toilet", "Pain", "Move me", "Too hot", "Thank you")
EVERY_S = 600.0  # from one message of a day to the next
GIVE_UP_S = 450.0  # on a message or a call
STUCK_S = 900.0  # a sentence is given up once it has not grown for so long

EIGHT = Pages((Page("Home", tuple(Cell(m, at // 4, f"{m}.") for at, m in enumerate(MESSAGES))),))
_BEFORE_A_WISH_S = 30.0, 60.0  # of dozing; it varies, so that a wish comes anywhere in a beat


class Spelt(NamedTuple):
    """What came of one sentence."""

    text: str
    said: str | None  # None if the wearer gave up
    seconds: float  # from its first offer
    choices: int
    undos: int

    @property
    def is_exact(self) -> bool:
        return self.said is not None and plain(self.said) == self.text


@dataclass
class Results:
    """All that a rehearsal counts. A time is infinite if the wearer gave up."""

    sentences: list[Spelt] = field(default_factory=list)
    calls_s: list[float] = field(default_factory=list)
    messages_s: list[float] = field(default_factory=list)
    right_messages: int = 0  # that came with no other output before them
    seconds: float = 0.0
    unmeant: int = 0  # outputs, and so false calls too
    false_calls: int = 0
    false_wakes: int = 0
    trials: int = 0  # that the attempts were drawn from
    attempts: int = 0

    def __add__(self, other: "Results") -> "Results":
        return Results(**{name: own + vars(other)[name] for name, own in vars(self).items()})

    def figures(self) -> dict[str, float | None]:
        """Return the headline figures. One that was not measured, or never came, is None."""
        exact = [each for each in self.sentences if each.is_exact]
        minutes, hours = sum(each.seconds for each in self.sentences) / 60, self.seconds / 3600
        return {
            "characters_per_minute": _ratio(sum(len(each.text) for each in exact), minutes),
            "right": _ratio(len(exact), len(self.sentences)),
            "help_s": _median(self.calls_s),
            "message_s": _median(self.messages_s),
            "right_messages": _ratio(self.right_messages, len(self.messages_s)),
            "unmeant_per_hour": self.unmeant / hours,
            "false_calls": self.false_calls,
            "false_wakes_per_hour": self.false_wakes / hours,
            "hours": hours,
            "trials": self.trials,
            "uses_of_each_trial": self.attempts / self.trials,
        }


class Rehearsal:
    """Sets one wearer their tasks, one after another."""

    def __init__(self, stage: Stage, board: Pages, seed: int = 0) -> None:
        self._stage, self._board, self._shown = stage, board, Pages(())
        self._random, self._results = np.random.default_rng(seed), Results()

    def spell(self, text: str) -> None:
        """Spell and speak a sentence. The next follows at once, as in a conversation."""
        stage, wish = self._stage, Sentence(text, self._board.pages)
        self._show(self._board)
        first, began_s, grown_s, longest = len(stage.choices), math.inf, stage.now_s, 0

        def is_over() -> bool:
            nonlocal began_s, grown_s, longest
            began_s = min(began_s, stage.now_s) if stage.offer.groups else began_s
            if (length := len(wish.spelt(stage.offer) or "")) > longest:
                grown_s, longest = stage.now_s, length
            return not stage.talker.wishes or stage.now_s > grown_s + STUCK_S

        asked_s = stage.now_s
        stage.talker.wish([wish])
        stage.run(is_over)
        choices, said = stage.choices[first:], None
        if stage.talker.wishes:
            stage.talker.wishes.clear()
            stage.show(self._board)  # somebody clears the message away
        else:
            said = choices[-1].said
        seconds = stage.now_s - (began_s if began_s < math.inf else asked_s)
        undos = sum(bool(each.undoes) for each in choices)
        self._results.sentences.append(Spelt(wish.text, said, seconds, len(choices), undos))

    def call(self) -> None:
        """Call for help from dozing, without reading anything."""
        self._show(self._board)
        self._results.calls_s.append(self._from_dozing(Call()))

    def pass_time(self) -> None:
        """Spend `EVERY_S` at a board of eight messages: say one from dozing, and then rest."""
        stage, until_s = self._stage, self._stage.now_s + EVERY_S
        self._show(EIGHT)
        label = str(self._random.choice(MESSAGES))
        before = len(stage.outputs)
        self._results.messages_s.append(self._from_dozing(label))
        own = [each.choice.label for each in stage.outputs[before:] if each.wish]
        self._results.right_messages += own == [label]
        stage.wait(until_s)

    def results(self) -> Results:
        stage, found = self._stage, self._results
        unmeant = [choice for choice, wish in stage.outputs if not _is_meant(choice, wish)]
        decks = [stage.wearer.decks[name] for name in stage.wearer.commands]
        found.seconds, found.false_wakes = stage.now_s, stage.false_wakes
        found.unmeant, found.false_calls = len(unmeant), sum(each.calls for each in unmeant)
        found.trials = sum(len(deck.trials) for deck in decks)
        found.attempts = sum(deck.dealt for deck in decks)
        return found

    def _show(self, board: Pages) -> None:
        if board is not self._shown:
            self._stage.show(board)
            self._shown = board

    def _from_dozing(self, wish: Wish) -> float:
        stage, before_s = self._stage, self._stage.now_s
        stage.run(lambda: stage.state == "dozing" or stage.now_s > before_s + STUCK_S)
        since_s = stage.now_s + self._random.uniform(*_BEFORE_A_WISH_S)
        stage.wait(since_s)
        stage.talker.wish([wish])
        stage.run(lambda: not stage.talker.wishes or stage.now_s > since_s + GIVE_UP_S)
        has_come = not stage.talker.wishes
        stage.talker.wishes.clear()
        return stage.choices[-1].time_s - since_s if has_come else math.inf


def _is_meant(choice: Choice, wish: Wish | None) -> bool:
    if isinstance(wish, Sentence):  # to undo what was heard says that it was a mistake
        return plain(choice.said) == wish.text or bool(choice.undoes)
    return choice.calls if isinstance(wish, Call) else choice.label == wish


def _ratio(count: float, of: float) -> float | None:
    return count / of if of else None


def _median(times_s: list[float]) -> float | None:
    return found if math.isfinite(found := median(times_s or [math.inf])) else None
