"""Using a model on another day, without calibrating again.

python -m tests.benchmarks.tomorrow changes|topped|homer|hours
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from unittest import mock

import numpy as np

from actors.eeg.alignment import CovarianceAlignment
from device.judging.scoring import ScoreSheet, grace_s
from device.offline import replay
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from protocols.sensors import montage
from tests.benchmarks import cases


def changed(recording, kind, seed=0):
    """`drift` reaches the other gains of `gains` only at the end."""
    eeg, random = recording.eeg, np.random.default_rng(seed)
    gains = 2 ** random.uniform(-1, 1, eeg.layout.width)
    if kind == "re-seated":  # each electrode sees a quarter of what its neighbour in front did
        places = np.array([montage.position(name) or (9, 9) for name in eeg.layout.channels])
        distances = np.linalg.norm((places + np.array([0.05, 0.2]))[:, None] - places, axis=2)
        values = (
            0.75 * eeg.values
            + 0.25 * eeg.values[:, (distances + 9 * np.eye(len(places))).argmin(axis=1)]
        )
    else:
        share = eeg.times_s[:, None] / eeg.times_s[-1]
        values = (
            eeg.values * {"same": 1, "halved": 0.5, "gains": gains, "drift": gains**share}[kind]
        )
    return replace(recording, eeg=replace(eeg, values=values.astype(np.float32)))


def not_adapting():
    """For flicker and the published methods. `auto`'s movement features cannot do without."""
    return mock.patch.object(CovarianceAlignment, "_fit")


def _with_and_without(trained):
    found = {}
    for kind in ("same", "halved", "gains", "re-seated"):
        tests = [(changed(recording, kind), sheet) for recording, sheet in trained.tests]
        found[kind, "with"] = [(s, cases.activations(r, trained.model)) for r, s in tests]
        if trained.model.paradigm == "ssvep":
            with not_adapting():
                found[kind, "without"] = [
                    (sheet, cases.activations(each, trained.model)) for each, sheet in tests
                ]
    return found


def changes():
    """Real runs with a simulated change, with the adaptation and without."""
    for suite, results in cases.for_each(_with_and_without, ("ssvep", "eeg-switch")).items():
        for key in results[0]:
            print(
                suite,
                *key,
                cases.line(cases.summed(pair for each in results for pair in each[key])),
            )


def _topped(day):
    """Real: day 1, the first two minutes of a later day, or both; then the rest of that day."""

    def load(day, part):
        return cases.load(f"daily/days/p01-day{day}-{part}.edf")

    earlier, (first, *later) = ([load(d, f"run{n}") for n in range(1, 6)] for d in (1, day))
    kept, cues = first.eeg.times_s < 120, tuple(m for m in first.markers if m.time_s < 114)
    eeg = replace(first.eeg, times_s=first.eeg.times_s[kept], values=first.eeg.values[kept])
    today, rest, found = [replace(first, eeg=eeg, markers=cues)], load(day, "rest"), {}
    ways = {"day 1": (earlier, ()), "today": (today, ()), "both": (today, earlier)}
    for name, (own, others) in ways.items():
        model, counts = trainer.train(own, Options("switch"), earlier=others), Counter()
        for run in later:
            presses = [cue for cue in run.markers if cue.name == "press"]
            sheet = ScoreSheet(presses, (0, run.end_s), grace_s(True, False))
            acts = replay.outcome(run, model, True, [cue.time_s for cue in presses]).activations
            hits = cases.summed([(sheet, cases.activations(run, model))]).hits
            counts.update(cues=len(presses), hits=hits, acts=len(acts))
        counts.update(false=len(cases.activations(rest, model)), minutes=rest.end_s / 60)
        counts.update(false_acts=len(replay.outcome(rest, model, True).activations))
        found[name] = counts
    return found


def topped():
    with ProcessPoolExecutor() as pool:
        second, eleventh = pool.map(_topped, (2, 11))
    for name in second:
        c = second[name] + eleventh[name]
        print(
            f"{name}: hits {c['hits'] / c['cues']:.2f}, {c['false'] / c['minutes']:.2f} false a "
            f"minute; {c['cues'] / max(c['acts'], 0.5):.1f} beats each, {c['false_acts']} false"
        )


def homer():
    """Real finger tapping: trained on one day, and used on the other."""
    for first, second in ((1, 2), (2, 1)):
        model, later = trainer.train([cases.homer(first)], Options("switch")), cases.homer(second)
        sheet = ScoreSheet(later.markers, (0, later.end_s), grace_s(False, True))
        tally, expected = cases.summed([(sheet, cases.activations(later, model))]), model.verdict
        print(f"day {first} to day {second}: {cases.line(tally)}, in {tally.idle_s:.0f} idle s")
        print(f"  out of fold: hits {expected.hit:.2f}, chance {expected.chance:.2f}")


def hours():
    """A simulated person rests for three hours while the gains drift, and then makes attempts."""
    for name, without in (("EEG", {"nirs": None}), ("EEG and NIRS", {})):
        model = trainer.train([replace(person.calibration("switch"), **without)], Options("switch"))
        plan = person.schedule(["press"], 1, first_s=3 * 3600.0)
        day = replace(person.Person("switch", plan, day=1).record(3 * 3600 + 600), **without)
        found = cases.activations(changed(day, "drift"), model)
        rates = np.histogram([each.time_s for each in found], 3600 * np.arange(4))[0] / 60
        sheet = ScoreSheet(day.markers, (3 * 3600, day.end_s), grace_s(True, not without))
        print(f"{name}: false a minute, by hour: {rates.round(2)}")
        print(f"  then {cases.line(cases.summed([(sheet, found)]))}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (changes, topped, homer, hours)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
