"""Learning in use, on a simulated week and on a real person's later days.

    python -m tests.benchmarks.learning_week [week] [days] [--seed N] [--drift X]

week  A simulated person talks for ten minutes a day, through the live stages, while their hand
      areas drift away from where the calibration found them. The labels are the board's own
      choices. Each day is measured against what the person really did, before it is learnt from.
      The same days are then learnt with a tenth of the labels turned round. Last, the person has
      no control for two days, and the beats that look most like a "yes" count as chosen.
days  The real person of `days` is calibrated on day 1. A later day's first three runs are the
      lessons, with the cues as labels, and its last two are measured. That is repeated with each
      electrode's signal moved to its neighbour, as a stand-in for a change that needs learning.
"""

import argparse
import logging
import os
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from device import config as configuration
from device.learning import exam
from device.offline import replay
from firmware_sim import person
from protocols.files.lessons import name_of
from protocols.messages import Cue
from protocols.sensors import montage
from tests.benchmarks import cases
from tests.rigs import teaching

DAYS, TALK_S, STRENGTH, WRONG, LOST_DAYS = 7, 600, 1.5, 0.1, 2


def bits(model, runs):
    """For each beat, with "yes" and "no" counting equally."""
    odds = np.concatenate([teaching.log_odds(model, run) for run in runs]).clip(-3.5, 3.5)
    yes = np.array([cue.name != "rest" for run in runs for cue in run.markers])
    return 1 - sum(np.log2(1 + np.exp(own)).mean() for own in (-odds[yes], odds[~yes])) / 2


def beats_to_wake(model, runs):
    attempts = [[cue.time_s for cue in run.markers if cue.name != "rest"] for run in runs]
    made = (replay.outcome(run, model, True, own) for run, own in zip(runs, attempts, strict=True))
    return sum(map(len, attempts)) / max(sum(len(each.activations) for each in made), 0.5)


def figures(model, runs):
    return f"{bits(model, runs):.2f} bits a beat, wakes in {beats_to_wake(model, runs):.1f} beats"


def for_each(models, measure, *given):
    """A model that is there twice is measured once."""
    found = {name: measure(m, *given) for name, m in {name_of(m): m for m in models}.items()}
    return [found[name_of(model)] for model in models]


def copy_of(config, folder):
    shutil.copytree(Path(config.model).parent, folder)
    return configuration.load(folder / "device.toml")


def outcome(done):
    return "too few" if done is None else f"{done.outcome} {done.why or ''}".strip()


def turned_round(cue):
    return Cue(cue.time_s, cue.duration_s, "press" if cue.name == "rest" else "rest")


def week(folder, seed, drifts):
    (folder / "right").mkdir()
    calibration = teaching.answering(48, seed, 0, STRENGTH)
    right = teaching.configured(folder / "right", calibration.eeg.layout.channels)
    first = teaching.calibrate(right, [calibration])
    wrong, random = copy_of(right, folder / "wrong"), np.random.default_rng(seed)
    print("day  drift  choices   bits a beat: fixed  learning  wrong labels   that night's rounds")
    for day in range(1, DAYS + 1):
        drift = drifts * day
        wearer = person.Person("switch", iter(()), seed, day, STRENGTH, ahead_s=0.2, drift=drift)
        talked, choices = teaching.talk(teaching.in_use(right), wearer, TALK_S, [seed, day])
        scores = for_each((first, *map(teaching.in_use, (right, wrong))), bits, [talked])
        teaching.teach(right, talked, choices)
        spoilt = [
            [turned_round(c) if random.random() < WRONG else c for c in own] for own in choices
        ]
        teaching.teach(wrong, talked, spoilt)
        print(
            f"{day:3}  {drift:5.2f}  {len(choices):7}  {scores[0]:19.2f}  {scores[1]:8.2f}  "
            f"{scores[2]:12.2f}   {'; '.join(outcome(teaching.learn(c)) for c in (right, wrong))}",
            flush=True,
        )
    lost = copy_of(right, folder / "lost")
    for day in range(DAYS + 1, DAYS + 1 + LOST_DAYS):
        rest = teaching.answering(56, seed, day, strength=0.0, drift=drift)
        teaching.teach(lost, rest, teaching.by_accident(teaching.in_use(lost), rest))
        print(f"{day:3}  with no control: {outcome(teaching.learn(lost))}", flush=True)
    after = teaching.answering(60, seed, 20, STRENGTH, drift)
    quiet = teaching.answering(64, seed, 21, strength=0.0, drift=drift)
    print(f"On a new day, with control, and then in {quiet.end_s / 60:.0f} minutes of rest:")
    models = first, *map(teaching.in_use, (right, wrong, lost))
    false = for_each(models, lambda model: len(replay.outcome(quiet, model, True).activations))
    names = "fixed", "learning", "wrong labels", "after no control"
    for name, said, acts in zip(names, for_each(models, figures, [after]), false, strict=True):
        print(f"  {name}: {said}, {acts} false acts", flush=True)


def slid(recording):
    """Each electrode gets the signal of the next one, from front to back and left to right."""
    places = [montage.position(name) for name in recording.eeg.layout.channels]
    order = sorted(range(len(places)), key=lambda at: (np.sign(places[at][0]), -places[at][1]))
    columns = np.roll(order, -1)[np.argsort(order)]
    return replace(
        recording, eeg=replace(recording.eeg, values=recording.eeg.values[:][:, columns])
    )


def days(folder, *_):
    def load(day, part):
        return cases.load(f"daily/days/p01-day{day}-{part}.edf")

    (folder / "day 1").mkdir()
    calibration = [load(1, f"run{n}") for n in range(1, 6)]
    base = teaching.configured(folder / "day 1", calibration[0].eeg.layout.channels)
    first = teaching.calibrate(base, calibration)
    for day, change in ((2, None), (11, None), (11, slid)):
        title = f"day {day}{', electrodes moved' if change else ''}"
        runs = [load(day, f"run{n}") for n in range(1, 6)]
        runs = [*map(change, runs)] if change else runs
        config = copy_of(base, folder / title)
        for run in runs[:3]:
            teaching.teach(config, run, teaching.in_choices(run.markers, 5))
        print(f"{title}: before, {figures(first, runs[3:])}")
        with mock.patch.object(exam, "compare", wraps=exam.compare) as compared:
            done = teaching.learn(config)
        print(f"  the round: {outcome(done)}; {done.old} to {done.new}", flush=True)
        print(f"  its model, taken or not: {figures(compared.call_args.args[1], runs[3:])}")


def main():
    parts = {part.__name__: part for part in (week, days)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=[*parts], help=", ".join(parts))
    parser.add_argument("--seed", type=int, default=0, help="of the simulated person")
    parser.add_argument("--drift", type=float, default=0.12, help="a day; 1 is about one electrode")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in given.parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), given.seed, given.drift)
        print(f"({time.process_time():.0f} s of processor time so far)")


if __name__ == "__main__":
    main()
