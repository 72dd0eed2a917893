"""Choosing the board's settings with people left out.

    python -m tests.benchmarks.choosing_left_out [--cache FOLDER] [beats|looks]

Each of a suite's choices is changed by itself. For each person in turn, every setting then takes
the value that is best for the others, and that person is measured with those. None of the
sentences is one of `talking_day`'s.

Flicker is rehearsed in a closed loop. For a switch, that would take days. So the real board gets
each person's real answers, drawn at random from runs that their model did not see. That is a
simulation, and its times begin when the device has woken.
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
from actors.board.by_beats import BeatChooser
from actors.board.tally import Stake
from actors.prediction.forecaster import Forecaster
from device.offline import answers
from device.rehearsal import script, tasks
from firmware_sim.wishes import Sentence, plain
from protocols.aac.messages import Pause
from tests.benchmarks import talking_day
from tests.rigs.answering import Dealt

_BEATS, _USUAL, _WOKEN = "actors.board.by_beats.BeatChooser.", BeatChooser.usual, BeatChooser.woken
_LOOKS = "actors.board.by_looks."
FOR_LOOKS = {
    _LOOKS + "_DEAF_S": [2.6, 3.4],
    _LOOKS + "_DRIFT": [0.9, 1.6],
    _LOOKS + "_THRESHOLD": [0.5, 1.2],
}
FOR_BEATS = {
    _BEATS + "usual": [
        *(_USUAL._replace(undoable=Stake(*s, False)) for s in ((0.8, 0.4), (0.8, 0.7), (0.9, 0.5))),
        _USUAL._replace(final=Stake(0.99, 1.0)),
    ],
    _BEATS + "woken": [
        *(_WOKEN._replace(final=Stake(*each)) for each in ((0.93, 0.4), (0.97, 0.8))),
        *(_WOKEN._replace(call=Stake(*each)) for each in ((0.9, 0.45), (0.95, 0.7))),
    ],
    _BEATS + "woken_for_help": [0.15, 0.4],
}
SENTENCES, TRIES = 40, 150


def recorded(cache, job):
    """Return a case's model, and for "no" and "yes" each beat's answers, timed from the beat."""
    suite, number, (who, prepare) = job
    logging.disable(logging.WARNING)
    model, runs = talking_day.prepared(cache, f"{suite}-{number}", prepare)
    if model.kind.flickers:
        return (suite, who), (model, runs)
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


def by_beats(model, pools):
    """Return one case's counts and times."""
    dice, counts, times_s = random.Random(0), Counter(), defaultdict(list)
    keyboard = talking_day.BOARD
    new = partial(Dealt, model, deal=lambda yes: dice.choice(pools[yes]), forecast=forecaster())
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
    # There is about one false waking to every six messages.
    unmeant += [each for _, each in rest(new(tasks.EIGHT))] if dice.random() < 1 / 6 else []
    counts.update(tries=1, unmeant=sum(bool(each.said) for each in unmeant))
    counts.update(false_calls=sum(each.calls for each in unmeant))
    choice = (it := new(keyboard)).choose(lambda offer: len(offer.labels) - 1)
    times_s["help"].append(it.now_s if choice and choice.calls else math.inf)
    wish, it = Sentence("can you", keyboard.pages), new(keyboard)
    if all(it.choose(wish.cell) for _ in range(2)):  # and then the wearer stops in mid-message
        counts.update(pauses=1, strays=bool(rest(it)))


def by_looks(model, runs):
    """Return the same for flicker."""
    told = script.Script(talking_day.BOARD, talking_day.sentences(6, first=5), 4, 2 / 3)
    found = script.rehearse(runs, model, {}, told)
    exact = [each for each in found.sentences if each.is_exact]
    counts = Counter(
        sentences=len(found.sentences),
        exact=len(exact),
        characters=sum(len(each.text) for each in exact),
        spelling_s=sum(each.seconds for each in found.sentences),
        tries=found.seconds / tasks.EVERY_S,
        unmeant=found.unmeant,
        false_calls=found.false_calls,
    )
    return counts, {"help": found.calls_s, "message": found.messages_s}


def measure(job):
    (model, data), settings = job
    with ExitStack() as stack:
        for name, value in settings:
            stack.enter_context(mock.patch(name, value))
        return (by_looks if model.kind.flickers else by_beats)(model, data)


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
    for suite in dict.fromkeys(suite for suite, _ in found):
        own = [each for (its, _), each in found.items() if its == suite]
        medians = {name: median(each[name] for each in own) for name in own[0]}
        print(talking_day.line(f"{title}, {suite}: ", medians), flush=True)


def choose(pool, folder, suites, choices):
    every = [(suite, *each) for suite in suites for each in enumerate(talking_day.jobs(suite))]
    people = defaultdict(list)
    for person, case in pool.map(partial(recorded, folder), every):
        people[person].append(case)

    def run(settings_of):
        jobs = [(case, settings_of(who)) for (_, who), own in people.items() for case in own]
        halves = pool.map(measure, jobs)
        return {person: figures([next(halves), next(halves)]) for person in people}

    tried = {None: run(lambda _: ())}
    report("defaults", tried[None])
    for setting in ((name, value) for name, own in choices.items() for value in own):
        tried[setting] = run(lambda _, setting=setting: [setting])
        report(f"{setting[0].rpartition('.')[2]} = {setting[1]}", tried[setting])

    def chosen(left_out):
        def of_others(setting):
            return merit([each for (_, who), each in tried[setting].items() if who != left_out])

        own = ([None, *((name, value) for value in choices[name])] for name in choices)
        return [*filter(None, (max(each, key=of_others) for each in own))]

    for who in dict.fromkeys(who for _, who in people):
        print(f"  without {who}: {chosen(who)}")
    report("left out", run(chosen))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("ways", nargs="*", default=["beats", "looks"])
    parser.add_argument("--cache", type=Path, help="keeps the models for the next time")
    ways = {"beats": (("grasp", "hybrid"), FOR_BEATS), "looks": (("ssvep",), FOR_LOOKS)}
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        for way in (given := parser.parse_args()).ways:
            choose(pool, given.cache or Path(scratch), *ways[way])


if __name__ == "__main__":
    main()
