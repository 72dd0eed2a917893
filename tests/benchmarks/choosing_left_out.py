"""Choosing the board's settings for a switch, with people left out.

    python -m tests.benchmarks.choosing_left_out [--cache FOLDER]

The real board gets each person's real answers, drawn at random from runs that their model did not
see. That is a simulation and no closed loop, but a hundred times as quick as `talking_day`, whose
sentences it does not use. Each of `CHOICES` is changed by itself. For each person in turn, every
setting then takes the value that is best for the others, and that person is measured with those.
Times begin when the device has woken.
"""

import argparse
import logging
import math
import pickle
import random
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from statistics import fmean, median
from unittest import mock

from actors.answers.reader import AnswerState
from actors.answers.readers import reader_for
from actors.board.board import Board
from actors.board.by_beats import BeatChooser
from actors.board.chooser import BoardState
from actors.board.tally import Stake
from actors.prediction.forecaster import Forecaster
from device.offline import answers
from device.rehearsal import tasks
from firmware_sim.wishes import Sentence, plain
from protocols.aac.messages import Choice, Offer, Pause, Spelling, Turn
from protocols.messages import Beat, Evidence, Quality
from protocols.notices import Pace
from tests.benchmarks import talking_day

_BEATS, _USUAL, _WOKEN = "actors.board.by_beats.BeatChooser.", BeatChooser.usual, BeatChooser.woken
CHOICES = {
    _BEATS + "usual": [
        *(_USUAL._replace(undoable=Stake(*s)) for s in ((0.8, 0.5), (0.8, 1.0), (0.9, 0.7))),
        _USUAL._replace(final=Stake(0.99, 1.0)),
    ],
    _BEATS + "woken": [
        *(_WOKEN._replace(final=Stake(*each)) for each in ((0.9, 0.4), (0.97, 0.6))),
        *(_WOKEN._replace(call=Stake(*each)) for each in ((0.85, 0.45), (0.95, 0.7))),
    ],
    _BEATS + "woken_for_help": [0.15, 0.4],
}
SENTENCES, TRIES = 40, 150


def recorded(cache, job):
    """Return a case's model, and for "no" and "yes" each beat's answers, timed from the beat."""
    suite, number, (who, prepare) = job
    logging.disable(logging.WARNING)
    model, runs = talking_day.prepared(cache, f"{suite}-{number}", prepare)
    if not (path := cache / f"{suite}-{number}-answers").exists():
        reader, pools = reader_for(model), ([], [])
        for run in runs:
            due, state = [c for c in run.markers if c.name in ("press", "rest")], AnswerState()
            given = {}
            for turn in answers.turns(run, model):
                if isinstance(turn, Pause):
                    state = state.paused(turn)
                    continue
                if due and due[0].time_s <= turn.lead.time_s:
                    cue = due.pop(0)
                    pools[cue.name == "press"].append(given.setdefault(cue.time_s, []))
                    reader.give(state, cue.time_s)
                for each in reader.read(state, turn):
                    given[each.beat_s].append(each._replace(known_s=each.known_s - each.beat_s))
        path.write_bytes(pickle.dumps(pools))
    return (suite, who), (model, pickle.loads(path.read_bytes()))


@cache
def forecaster():
    return cache(Forecaster("en").forecast)


class Dealt:
    """An open board, whose reader is replaced by one that deals recorded answers."""

    def __init__(self, model, pools, pages, dice):
        self._pools, self._dice, self._due = pools, dice, []
        self.heard_s, self.now_s, self.offer = model.answers.heard_s, 0.0, None
        with mock.patch("actors.board.by_beats.reader_for", lambda _: self):
            self._board = Board(model, BoardState(pace=Pace(120.0)))
        self._board.handle(pages)

    def give(self, *_):
        pass

    learn = give

    def read(self, _, turn):
        known = [each for each in self._due if each.known_s <= turn.lead.time_s + 0.2]
        self._due = [each for each in self._due if each not in known]
        return known

    def choose(self, wanted):
        """Return the next choice, or None if it dozes. `wanted` gives a cell for each offer."""
        state = self._board.state
        while True:
            times_s = [s for s in (state.beat_s, state.ends_s) if s and s > self.now_s]
            self.now_s = min(times_s, default=self.now_s + 0.1 + 5 * (self.offer is None))
            turn = Turn(Evidence("eeg", self.now_s, (), Quality(0.0)), None, (None, 0.0))
            said, choice = [*self._board.handle(turn)], None
            for each in said:
                if isinstance(each, Spelling) and each.entries:
                    said += self._board.handle(forecaster()(each))
                elif isinstance(each, Offer):
                    self.offer = each
                elif isinstance(each, Choice):
                    choice = each
                elif isinstance(each, Beat):
                    pool, at_s = (
                        self._pools[wanted(self.offer) in self.offer.groups[0]],
                        each.time_s,
                    )
                    own = self._dice.choice(pool)
                    self._due += [a._replace(beat_s=at_s, known_s=at_s + a.known_s) for a in own]
            if choice:
                return choice
            if not state.groups and self.now_s > state.since_s + 1:
                if self.now_s > state.until_s:
                    return None
                self.offer = None


def measure(job):
    """Return one case's counts and times at some settings."""
    (model, pools), settings = job
    dice, counts, times_s = random.Random(0), Counter(), defaultdict(list)
    keyboard, new = talking_day.BOARD, partial(Dealt, model, pools, dice=dice)
    with ExitStack() as stack:
        for name, value in settings:
            stack.enter_context(mock.patch(name, value))
        it = new(keyboard)
        for text in talking_day.sentences(SENTENCES // 2, first=5):
            wish, since_s = Sentence(text, keyboard.pages), it.now_s
            while (choice := it.choose(wish.cell)) and not wish.is_met(choice):
                counts.update(spelling_calls=choice.calls)
                if it.now_s > since_s + 180 * len(text):
                    break
            is_exact = bool(choice) and plain(choice.said) == wish.text
            counts.update(sentences=1, exact=is_exact, characters=is_exact * len(wish.text))
            counts.update(spelling_s=it.now_s - since_s)
            it = it if is_exact else new(keyboard)
        for _ in range(TRIES // 2):
            _short_tasks(new, keyboard, dice, counts, times_s)
    return counts, dict(times_s)


def _short_tasks(new, keyboard, dice, counts, times_s):
    def rest(it):
        """Return the choices that come before it dozes."""
        return [*zip(range(5), iter(lambda: it.choose(lambda _: None), None), strict=False)]

    label, it = dice.choice(tasks.MESSAGES), new(tasks.EIGHT)
    choice = it.choose(lambda offer: offer.labels.index(label))
    is_right = bool(choice) and choice.label == label
    times_s["message"].append(it.now_s if is_right else math.inf)
    unmeant = [choice] * (not is_right and bool(choice)) + [each for _, each in rest(it)]
    # About one waking in seven is false.
    unmeant += [each for _, each in rest(new(tasks.EIGHT))] if dice.random() < 1 / 6 else []
    counts.update(tries=1, unmeant=sum(bool(each.said) for each in unmeant))
    counts.update(false_calls=sum(each.calls for each in unmeant))
    choice = (it := new(keyboard)).choose(lambda offer: len(offer.labels) - 1)
    times_s["help"].append(it.now_s if choice and choice.calls else math.inf)
    wish, it = Sentence("can you", keyboard.pages), new(keyboard)
    if all(it.choose(wish.cell) for _ in range(2)):  # and then the wearer stops in mid-message
        counts.update(pauses=1, strays=bool(rest(it)))


def figures(halves):
    counts = sum((each for each, _ in halves), Counter())
    return {
        "characters a minute": 60 * counts["characters"] / counts["spelling_s"],
        "exact": counts["exact"] / counts["sentences"],
        **{f"{k} s": median(s for _, own in halves for s in own[k]) for k in ("help", "message")},
        "unmeant an hour": 6 * counts["unmeant"] / counts["tries"],
        "false calls in 8 h": 48 * counts["false_calls"] / counts["tries"],
        "in 8 h of spelling": 8 * 3600 * counts["spelling_calls"] / counts["spelling_s"],
        "stray letters a pause": counts["strays"] / max(counts["pauses"], 1),
    }


def merit(people):
    """The limits on mistakes come first, and then speed. Each is that of the median person."""
    it = {name: median(each[name] for each in people) for name in people[0]}
    limits = {"unmeant an hour": 0.3, "false calls in 8 h": 1, "stray letters a pause": 0.05}
    excess = sum(max(0.0, it[name] / most - 1) for name, most in limits.items())
    speed = math.log(it["characters a minute"]) - fmean(
        math.log(it[f"{name} s"] + 30) for name in ("help", "message")
    )
    return speed - excess - 5 * max(0.0, 0.9 - it["exact"])


def report(title, found):
    for suite in ("grasp", "hybrid"):
        own = [each for (its, _), each in found.items() if its == suite]
        medians = {name: median(each[name] for each in own) for name in own[0]}
        print(talking_day.line(f"{title}, {suite}: ", medians), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, help="keeps the models for the next time")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        every = [(s, *each) for s in ("grasp", "hybrid") for each in enumerate(talking_day.jobs(s))]
        people, folder = defaultdict(list), parser.parse_args().cache or Path(scratch)
        for person, case in pool.map(partial(recorded, folder), every):
            people[person].append(case)

        def run(settings_of):
            jobs = [(case, settings_of(who)) for (_, who), own in people.items() for case in own]
            halves = pool.map(measure, jobs)
            return {person: figures([next(halves), next(halves)]) for person in people}

        tried = {None: run(lambda _: ())}
        report("defaults", tried[None])
        for setting in ((name, value) for name, own in CHOICES.items() for value in own):
            tried[setting] = run(lambda _, setting=setting: [setting])
            report(f"{setting[0].rpartition('.')[2]} = {setting[1]}", tried[setting])

        def chosen(left_out):
            def of_others(setting):
                return merit([each for (_, who), each in tried[setting].items() if who != left_out])

            own = ([None, *((name, value) for value in CHOICES[name])] for name in CHOICES)
            return [*filter(None, (max(each, key=of_others) for each in own))]

        for who in dict.fromkeys(who for _, who in people):
            print(f"  without {who}: {chosen(who)}")
        report("left out", run(chosen))


if __name__ == "__main__":
    main()
