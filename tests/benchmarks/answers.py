"""Bits a minute on the board, when the answers are lopsided or a sensor has stopped helping.

    python -m tests.benchmarks.answers [CONDITION...]

All of it is spliced, as the `hybrid` suite of the shared `answers.py` is, whose splicing this uses.
Each case trains once. One later run is then answered in each condition: by the hybrid, and by each
of its halves alone. With lopsided answers, bits are those of the answers as they came, so a decoder
that drifts towards "half of them must be yes" loses. Figures are the median, the mean and the least
of people, and the share of the ignored beats that were read as a "yes".
"""

import argparse
import logging
import os
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from device.offline import answers
from device.training import trainer
from device.training.training_set import Options
from protocols import recordings
from tests.benchmarks import splicing
from tests.benchmarks.splicing import BEAT_S, Condition


def moved(light, random):
    """Every pair sees what another saw in calibration."""
    by_pair = light.reshape(len(light), -1, 2)
    return by_pair[:, random.permutation(by_pair.shape[1])].reshape(light.shape)


def loose(light, random):
    """Every pair wanders by itself, twice as fast as it did. Its heartbeat still shows."""
    sizes = np.diff(np.log(light), axis=0).std(axis=0)
    return light * np.exp(2 * sizes * random.normal(size=light.shape).cumsum(axis=0))


CONDITIONS = {
    "usual": Condition(),
    "mostly-no": Condition(yes=0.05),
    "mostly-yes": Condition(yes=0.95),
    "saturating": Condition(after_yes=2 / 3),
    "stale-nirs": Condition(light=moved),
    "loose-nirs": Condition(light=loose),
    "useless-nirs": Condition(blood=0.0),
    "useless-eeg": Condition(has_rhythms=False),
    "blinks": Condition(artefact=("blink", 1.0)),
    "clenches": Condition(artefact=("clench", 1.0)),
    "weak-clenches": Condition(artefact=("clench", 0.25)),
}


def measure(names, case):
    """Return each beat's log-odds and its true answer, by condition and sensors."""
    (person, write), found = case, {}
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        model = trainer.train([*map(recordings.load, write(Path(folder))[0])], Options("switch"))
        beats_s = splicing.beats_s(write, 0)
        order = np.random.default_rng(write.args[-1]).permutation(len(beats_s))
        for name in names:
            said = order < CONDITIONS[name].yes * len(beats_s)
            run = splicing.later_run(write, 0, said, CONDITIONS[name], Path(folder))
            told = [*answers.turns(run, model)]
            for sensors, own in splicing.halves(model).items():
                given = {each.beat_s: each.log_odds for each in answers.read(told, own, beats_s)}
                found[name, sensors] = [*zip((given.get(s, 0) for s in beats_s), said, strict=True)]
    return person, found


def bits_a_minute(log_odds, said):
    return (
        60 / BEAT_S * (1 - np.logaddexp(0, np.where(said, -log_odds, log_odds)).mean() / np.log(2))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("conditions", nargs="*", default=[*CONDITIONS])
    names, found = parser.parse_args().conditions, defaultdict(lambda: defaultdict(list))
    with ProcessPoolExecutor() as pool:
        for person, own in pool.map(partial(measure, names), splicing.cases_of("hybrid")):
            for key, beats in own.items():
                found[key][person] += beats
    for (name, sensors), people in found.items():
        each = [bits_a_minute(*np.transpose(beats)) for beats in people.values()]
        misread = np.mean([odds > 0 for own in people.values() for odds, yes in own if not yes])
        figures = (
            f"median {np.median(each):5.2f}; mean {np.mean(each):5.2f}; least {min(each):5.2f}"
        )
        print(f"{name:<14}{sensors:<8}{figures}; misread {misread:.0%}")


if __name__ == "__main__":
    main()
