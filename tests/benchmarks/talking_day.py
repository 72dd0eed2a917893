"""A day at the board, for each real person, by a wearer who is spliced from their trials.

    python -m tests.benchmarks.talking_day [--hours 8] [SUITE...]

Every ten minutes the wearer means one of eight messages. They wake the device, and answer its
offers with real trials, from runs that the model did not see. A beat that they let pass is a real
trial of rest. The live stages get the samples and nothing else. Each half of the day has one of
the person's two cases, or for `days` one of the later days. Runs that were recorded at different
gains are never spliced together: each gain has its share of the hours.
"""

import argparse
import logging
import math
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from actors.arbiter.permission import Permission, Policy, Wake
from device.live.pipeline import Pipeline
from device.training import trainer
from device.training.training_set import Options
from firmware_sim.spliced import Spliced
from firmware_sim.talker import Talker
from protocols.aac.messages import Choice, Pages
from protocols.aac.pages import Cell, Page
from protocols.messages import Cue, Samples
from protocols.notices import Standing
from tests.benchmarks import cases
from tests.benchmarks.suites import SUITES

MESSAGES = ("Yes", "No", "Drink", "Toilet", "Pain", "Move me", "Too hot", "Thank you")
BOARD = (Page("Home", tuple(Cell(m, at // 4, f"{m}.") for at, m in enumerate(MESSAGES))),)
EVERY_S, FIRST_S, GIVE_UP_S = 600.0, 120.0, 450.0
BUSY_READ_S, IDLE_READ_S = 0.2, 4.0
OTHER_GAIN = 2.0  # by which even the least changed channel differs from the run before


@dataclass
class Day:
    hours: float = 0.0
    times_s: list = field(default_factory=list)  # to each wish's message; infinite if it never came
    right: int = 0  # wishes whose first output was the one that was meant
    wrong: int = 0  # outputs of another cell, during a wish
    idle: int = 0  # outputs while nothing was meant
    wakes: int = 0  # while nothing was meant
    attempts: int = 0
    trials: int = 0  # that the attempts were drawn from
    rest_s: float = 0.0  # that all else was drawn from

    def __add__(self, other):
        return Day(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def figures(self):
        return {
            "unmeant an hour": (self.wrong + self.idle) / self.hours,
            "right": self.right / len(self.times_s),
            "median s": median(self.times_s),
            "never came": self.times_s.count(math.inf),
            "wrong": self.wrong,
            "at rest": self.idle,
            "false wakes": self.wakes,
            "trials": self.trials,
            "uses of each": self.attempts / self.trials,
            "rest, minutes": self.rest_s / 60,
        }


def joined(runs):
    """The runs as one recording, with a gap between each two."""
    starts_s = np.cumsum([0, *(run.end_s + 10 for run in runs[:-1])])
    pairs = list(zip(runs, starts_s, strict=True))
    eeg = replace(
        runs[0].eeg,
        times_s=np.concatenate([run.eeg.times_s + at_s for run, at_s in pairs]),
        values=np.concatenate([run.eeg.values[:] for run in runs]),
    )
    cues = [Cue(c.time_s + at_s, c.duration_s, c.name) for run, at_s in pairs for c in run.markers]
    return replace(runs[0], eeg=eeg, markers=tuple(cues))


def with_sure_rest(run):
    """A flicker run in which nothing after the last cue to rest is taken for rest.

    The targets stayed lit, and people looked at them before a cue, and after the last one.
    """
    end_s = max(cue.time_s + cue.duration_s for cue in run.markers if cue.name == "rest")
    return replace(run, markers=(*run.markers, Cue(end_s, run.end_s - end_s, "unknown")))


def by_gain(runs):
    """The runs, in groups of those that follow each other at one gain."""
    sizes = [np.median(np.abs(np.diff(run.eeg.values[:], axis=0)), axis=0) for run in runs]
    groups = [[runs[0]]]
    for run, (before, now) in zip(runs[1:], pairwise(sizes), strict=True):
        if min(now / before) > OTHER_GAIN or min(before / now) > OTHER_GAIN:
            groups.append([])
        groups[-1].append(run)
    return groups


def live(model, recording, hours, seed):
    meanings = {name: name for name in (*model.commands, "rest")}
    random = np.random.default_rng(seed)
    wearer = Spliced(recording, meanings, model.sensors["eeg"], (), iter(()), seed)
    talker = Talker(wearer, model)
    pipeline = Pipeline(model, Policy(wake=Wake(), has_board=True), Permission(True))
    (*_, offer) = pipeline.board.stage.handle(Pages(BOARD))
    talker.hear(offer, 0.0)
    trials = [cue for cue in recording.markers if cue.name in model.commands]
    day = Day(hours, trials=len(trials), rest_s=wearer.rest_s)
    layout, taken, state = wearer.eeg_layout, 0, "starting"
    next_s, since_s, spoilt = FIRST_S, 0.0, False
    while (now_s := taken / layout.rate_hz) < 3600 * hours:
        if talker.wishes and now_s > since_s + GIVE_UP_S:
            talker.wishes.clear()
        if now_s >= next_s and state == "dozing":  # so that every message begins from dozing
            talker.wish([str(random.choice(MESSAGES))])
            day.times_s.append(math.inf)
            since_s, spoilt, next_s = now_s, False, next_s + EVERY_S
        read_s = BUSY_READ_S if talker.wishes else 1.0 if state != "dozing" else IDLE_READ_S
        times_s = np.arange(taken, taken := taken + round(read_s * layout.rate_hz)) / layout.rate_hz
        for said in pipeline.at_once(Samples(layout, times_s, wearer.eeg(times_s).astype("f4"))):
            if isinstance(said, Standing):
                day.wakes += state == "dozing" and bool(said.awake_until_s) and not talker.wishes
                state = said.state
            elif isinstance(said, Choice) and talker.wishes == [said.label]:
                day.times_s[-1] = said.time_s - since_s
                day.right += not spoilt
            elif isinstance(said, Choice) and (said.said or said.commands):
                spoilt = True
                day.wrong += bool(talker.wishes)
                day.idle += not talker.wishes
            talker.hear(said, times_s[-1])
    day.attempts = len(wearer.intents(now_s))
    return day


def half(job):
    suite, person, train, test, hours, seed = job
    logging.disable(logging.WARNING)
    model = trainer.train([*map(cases.load, train)], Options(SUITES[suite].paradigm))
    day, each_h = Day(), EVERY_S / 3600
    loaded = [*map(cases.load, test)]
    for runs in by_gain([*map(with_sure_rest, loaded)] if suite == "ssvep" else loaded):
        wishes = round(hours / each_h * len(runs) / len(test))
        day += live(model, joined(runs), wishes * each_h, seed)
    return suite, person, day


def jobs(suites, hours):
    for suite in suites:
        for number, case in enumerate(SUITES[suite].cases):
            tests = [case.test[:5], case.test[5:]] if suite == "days" else [case.test]
            for at, test in enumerate(tests):
                yield suite, case.person, case.train, test, hours / 2, 2 * number + at


def line(title, figures):
    return f"{title:<14}" + "; ".join(f"{name} {value:.3g}" for name, value in figures.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=["grasp", "days", "ssvep"])
    parser.add_argument("--hours", type=float, default=8.0)
    given, halves, people = parser.parse_args(), defaultdict(list), defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for suite, person, day in pool.map(half, jobs(given.suites, given.hours)):
            halves[suite, person].append(day)
            if len(halves[suite, person]) == 2:
                figures = sum(halves[suite, person], Day()).figures()
                people[SUITES[suite].paradigm].append(figures)
                print(line(f"{suite} {person}", figures), flush=True)
    for paradigm, own in people.items():
        print(line(f"median, {paradigm} ", {k: median(each[k] for each in own) for k in own[0]}))


if __name__ == "__main__":
    main()
