"""How fast each real person talks, calls for help and says a message, by `brainswitch rehearse`.

    python -m tests.benchmarks.talking_day [--hours 8] [--by-ear] [--remember] [SUITE...]

Each person has two cases, with a model that has not seen the runs from which the wearer is spliced.
Each case takes half of the sentences, of the calls and of the hours. `hybrid` has the spliced runs
of the shared `answers.py`. `eight` is three simulated people, with eight flicker targets.

A rehearsal makes the board forget what it has learnt whenever a trial is to be played again. A real
board remembers all day, and `--remember` checks that this does no harm. The board has then learnt
from the trials that it is measured on, so such a run says nothing of speed.
"""

import argparse
import logging
import os
import pickle
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from statistics import median
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from device.rehearsal import script
from device.rehearsal.stage import Stage
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from protocols import recordings
from protocols.messages import Cue
from tests.benchmarks import cases, splicing
from tests.benchmarks.suites import SUITES

BOARD = script.starter_board("en")
EIGHT = {f"{hz:g}Hz": hz for hz in (11.0, 12.5, 14.0, 15.5, 17.0, 18.5, 20.0, 21.5)}


def real(paradigm, train, test):
    return trainer.train([*map(cases.load, train)], Options(paradigm)), [*map(cases.load, test)]


def hybrid(write):
    with tempfile.TemporaryDirectory() as folder:
        taught, later = write(Path(folder))
        model = trainer.train([*map(recordings.load, taught)], Options("switch"))
        marked = ((name, tuple(Cue(s, 4, said) for s, said in beats)) for name, beats in later)
        return model, [replace(recordings.load(n).in_memory(), markers=own) for n, own in marked]


def eight(seed):
    def day(number):
        plan = person.schedule([*EIGHT], seed + number, rest_s=(4, 7))
        return person.Person("ssvep", plan, seed, number, flicker_hz=EIGHT).record(500)

    return trainer.train([day(0)], Options("ssvep")), [day(1)]


def jobs(suite):
    """Yield each case's person, and the function that returns its model and its later runs."""
    if suite == "hybrid":
        yield from ((who, partial(hybrid, write)) for who, write in splicing.cases_of(suite))
    elif suite == "eight":
        yield from ((seed // 2, partial(eight, seed // 2)) for seed in range(6))
    else:
        for case in SUITES[suite].cases:
            for test in [case.test[:5], case.test[5:]] if suite == "days" else [case.test]:
                yield case.person, partial(real, SUITES[suite].paradigm, case.train, test)


def prepared(cache, name, prepare):
    if not (path := cache / name).exists():
        model, runs = prepare()
        path.write_bytes(pickle.dumps((model, [run.in_memory() for run in runs])))
    return pickle.loads(path.read_bytes())


def sentences(count, first=0):
    """Return lines from all over the shared file, evenly spaced."""
    lines = (cases.DATA / "text" / "sentences.txt").read_text().splitlines()
    lines = script.spellable(lines, BOARD, "sentences.txt")
    return lines[first :: len(lines) // count][:count] if count else []


def half(given, job):
    suite, number, (who, prepare) = job
    logging.disable(logging.WARNING)
    model, runs = prepared(given.cache, f"{suite}-{number}", prepare)
    own = sentences(given.sentences, given.first)[number % 2 :: 2]
    told = script.Script(BOARD, own, given.calls // 2, given.hours / 2, given.by_ear, number)
    with mock.patch.object(Stage, "_forget_played") if given.remember else nullcontext():
        return suite, who, script.rehearse(runs, model, {}, told)


def line(title, figures):
    return f"{title:<14}" + "; ".join(f"{name} {value:.3g}" for name, value in figures.items())


def options(parser):
    parser.add_argument("--hours", type=float, default=8.0, help="at a board of eight messages")
    parser.add_argument("--sentences", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the line that they begin with")
    parser.add_argument("--calls", type=int, default=20)
    parser.add_argument("--by-ear", action="store_true")
    parser.add_argument("--remember", action="store_true")
    parser.add_argument("--cache", type=Path, help="keeps the models for the next time")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=["ssvep", "grasp", "hybrid"])
    options(parser)
    given, halves, people = parser.parse_args(), defaultdict(list), defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        given.cache = given.cache or Path(scratch)
        every = [(suite, *each) for suite in given.suites for each in enumerate(jobs(suite))]
        for suite, who, results in pool.map(partial(half, given), every):
            halves[suite, who].append(results)
            if len(halves[suite, who]) == 2:
                found = (halves[suite, who][0] + results).figures()
                people[suite].append({k: inf if v is None else v for k, v in found.items()})
                print(line(f"{suite} {who}", people[suite][-1]), flush=True)
    for suite, own in people.items():
        print(line(f"median, {suite} ", {k: median(each[k] for each in own) for k in own[0]}))


if __name__ == "__main__":
    main()
