"""How often training calls a model usable, with the true cues and with shuffled ones.

    python -m tests.benchmarks.shuffled [SUITE...] [--trials N] [--shuffles 6] [--seed 0]

A shuffle deals the cues' names out again. Every other one also changes their pace, so that they
have nothing to do with the attempts, and so does each one of a suite with only one name.
`--trials` ends each calibration after so many attempts. "By hits alone" counts the deliberate
acts that would be usable if they were not held against chance.
"""

import argparse
import math
from collections import Counter, defaultdict
from dataclasses import replace
from unittest import mock

import numpy as np

from device.judging import criteria
from device.judging.scoring import REST
from device.training import trainer
from device.training.methods.auto.method import Auto
from device.training.training_set import Options, TrainingSet
from protocols.errors import BadInput
from protocols.messages import Cue
from tests.benchmarks import cases
from tests.benchmarks.morning import USUAL
from tests.benchmarks.suites import SUITES


def shortened(runs, trials):
    """The runs, without what comes after so many attempts."""
    for run in runs:
        onsets_s = [cue.time_s for cue in run.cues if cue.name != REST]
        end_s = math.inf if trials >= len(onsets_s) else onsets_s[trials] if trials > 0 else 0.0
        trials -= len(onsets_s)
        cues = [cue for cue in run.cues if cue.time_s < end_s]
        yield replace(run, cues=cues, holes=[*run.holes, (end_s, math.inf)])


def shuffled(run, random, in_time):
    names = random.permutation([cue.name for cue in run.cues]).tolist()
    in_time = in_time or len(set(names)) == 1
    first_s, pace = (random.uniform(3, 10), random.uniform(1.08, 1.2)) if in_time else (0, 1)
    pairs = zip(run.cues, names, strict=True)
    cues = (Cue(first_s + pace * cue.time_s, cue.duration_s, name) for cue, name in pairs)
    return replace(run, cues=[cue for cue in cues if cue.time_s < run.recording.end_s - 8])


def verdicts(method, observed, trials, shuffles, random):
    """For the true cues and for each shuffle, what was called usable."""
    training_set, runs = method.training_set, method.training_set.runs
    mixed = [[shuffled(run, random, n % 2) for run in runs] for n in range(shuffles)]
    for own in (runs, *mixed):
        kind = "true cues" if own is runs else "shuffled"
        training_set.runs = [*shortened(own, trials)]
        try:
            with mock.patch.multiple(trainer, BUDGETS=(), HOURLY_BUDGETS=()):
                fitted = trainer.fit(method, training_set, *observed)
                model = trainer.assemble(method, "auto", *fitted)
        except BadInput:
            yield kind, {"refused": 1}
            continue
        act = model.deliberate.setting.verdict
        by_hits = not criteria.shortfall(act.hit, act.wrong, deliberate=True)
        found = {"quick": model.verdict.usable, "deliberate": act.usable, "by hits alone": by_hits}
        yield kind, {"models": 1} | {name: int(usable) for name, usable in found.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=USUAL)
    parser.add_argument("--trials", type=int, default=math.inf)
    parser.add_argument("--shuffles", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.suites:
        suite, totals = SUITES[name], defaultdict(Counter)
        for number, case in enumerate(suite.cases):
            recordings = [*map(cases.load, case.train)]
            method = Auto(TrainingSet(recordings, Options(suite.paradigm, cues=suite.cues)))
            random, observed = (
                np.random.default_rng([options.seed, number]),
                trainer.observe(method),
            )
            for kind, found in verdicts(method, observed, options.trials, options.shuffles, random):
                totals[kind].update(found)
        for kind, counts in totals.items():
            print(f"{name}, {kind}:", dict(counts), flush=True)


if __name__ == "__main__":
    main()
