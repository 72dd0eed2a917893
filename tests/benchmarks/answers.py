"""Bits a minute on the board, when the answers are lopsided or a sensor has stopped helping.

    python -m tests.benchmarks.answers [CONDITION...]

All of it is spliced, as the `hybrid` suite of the shared `answers.py` is, whose splicing this uses.
Each case trains once. One later run is then answered in each condition: by the hybrid, and by each
of its halves alone. With lopsided answers, bits are those of the answers as they came, so a decoder
that drifts towards "half of them must be yes" loses. Figures are the mean and the least of people.
"""

import argparse
import logging
import os
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from msgspec import structs

from device.offline import answers
from device.training import trainer
from device.training.training_set import Options
from protocols import recordings
from tests.benchmarks import cases

BEAT_S = 8.0


def moved(light, random):
    """Every pair sees what another saw in calibration."""
    by_pair = light.reshape(len(light), -1, 2)
    return by_pair[:, random.permutation(by_pair.shape[1])].reshape(light.shape)


def loose(light, random):
    """Every pair wanders by itself, twice as fast as it did. Its heartbeat still shows."""
    sizes = np.diff(np.log(light), axis=0).std(axis=0)
    return light * np.exp(2 * sizes * random.normal(size=light.shape).cumsum(axis=0))


class Condition(NamedTuple):
    yes: float = 0.5  # the share of the beats that are attempted
    blood: float = 1.0  # the size of a response
    after_yes: float = 1.0  # and its share of that, if the beat before was attempted too
    has_rhythms: bool = True
    light: object = None  # what happens to it


CONDITIONS = {
    "usual": Condition(),
    "mostly-no": Condition(yes=0.05),
    "mostly-yes": Condition(yes=0.95),
    "saturating": Condition(after_yes=2 / 3),
    "stale-nirs": Condition(light=moved),
    "loose-nirs": Condition(light=loose),
    "useless-nirs": Condition(blood=0.0),
    "useless-eeg": Condition(has_rhythms=False),
}


def splicing():
    sys.path.append(str(cases.DATA))
    return __import__("answers")


def later_run(write, condition, folder):
    """Return a case's first test run in this condition, its beats, and which were attempted."""
    shared, (_, light, eeg, _, seed) = splicing(), write.args
    random = np.random.default_rng(seed)
    blood, waves = shared.Light(light[1]), shared.Waves(eeg[1], random)
    beats_s = np.arange(shared.FIRST_BEAT_S, blood.seconds(0) - 25, BEAT_S)
    said = random.permutation(len(beats_s)) < condition.yes * len(beats_s)
    again = blood._design(len(blood.rests[0]), beats_s[1:][said[1:] & said[:-1]])
    blood.response *= condition.blood
    blood.rests[0] -= (1 - condition.after_yes) * again @ blood.response
    blood.write(folder / "run.snirf", 0, beats_s[said], [])
    trials = np.where(said & condition.has_rhythms, "press", "rest")
    waves.write(folder / "run.edf", blood.seconds(0), [*zip(beats_s, trials, strict=True)], [])
    run = recordings.load(f"{folder / 'run.edf'}+{folder / 'run.snirf'}")
    if condition.light:
        values = condition.light(run.nirs.values[:].astype(float), random).astype("f4")
        run = replace(run, nirs=replace(run.nirs, values=values))
    return run, beats_s, said


def halves(model):
    """Return the model, and the same with the answers of each sensor silenced."""
    flat = structs.replace(model.response, shape=0 * model.response.shape)
    blind = structs.replace(model, nirs=structs.replace(model.nirs, response=flat))
    deaf = structs.replace(model.answers, eeg=structs.replace(model.answers.eeg, yes=0.0))
    return {"hybrid": model, "eeg": blind, "nirs": structs.replace(model, answers=deaf)}


def bits(told, model, beats_s, said):
    """Return one less each beat's cross-entropy. A beat with no answer gives none."""
    found = {each.beat_s: each.log_odds for each in answers.read(told, model, beats_s)}
    log_odds = np.array([found.get(beat_s, 0.0) for beat_s in beats_s])
    return 1 - np.logaddexp(0, np.where(said, -log_odds, log_odds)) / np.log(2)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("conditions", nargs="*", default=CONDITIONS)
    names, found = parser.parse_args().conditions, defaultdict(lambda: defaultdict(list))
    logging.disable(logging.WARNING)
    given = argparse.Namespace(recordings=cases.DATA / "recordings", beat_s=BEAT_S)
    for person, write in splicing().cases("hybrid", given):
        with tempfile.TemporaryDirectory() as folder:
            taught, _ = write(Path(folder))
            model = trainer.train([*map(recordings.load, taught)], Options("switch"))
            for name in names:
                run, beats_s, said = later_run(write, CONDITIONS[name], Path(folder))
                told = [*answers.turns(run, model)]
                for sensors, own in halves(model).items():
                    found[name, sensors][person] += [*bits(told, own, beats_s, said)]
    for (name, sensors), people in found.items():
        each = [60 / BEAT_S * np.mean(own) for own in people.values()]
        print(f"{name:<14}{sensors:<8}mean {np.mean(each):5.2f}; least {min(each):5.2f}")


if __name__ == "__main__":
    main()
