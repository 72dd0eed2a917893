"""How long after its cue a hold ends, and how long the response to flicker itself lasts.

python -m tests.benchmarks.letting_go
"""

from statistics import fmean, median

import numpy as np
from scipy.ndimage import uniform_filter1d

from device.judging.scoring import ScoreSheet
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from tests.benchmarks import cases
from tests.benchmarks.self_paced import evidence, holds

GRACE_S = 1.5
LAGS_S = np.arange(-1.0, 4.0, 0.05)  # from the end of a cue


def ends_s(model, recording, sheet):
    return [
        end_s - (closed_s - GRACE_S)
        for (time_s, command), end_s in holds(evidence(recording, model), model)
        for begin_s, closed_s, asked in sheet.open
        if begin_s <= time_s < closed_s - GRACE_S and command == asked
    ]


def response_end_s(tests):
    """When the amplitude at the target's rate has fallen half-way, by a centred window of 1 s."""
    trials = []
    for recording, sheet in tests:
        eeg = recording.eeg
        changes = np.diff(eeg.values.astype(float), axis=0, prepend=eeg.values[:1])
        for _, closed_s, command in sheet.open:
            turning = np.exp(2j * np.pi * float(command.removesuffix("Hz")) * eeg.times_s)
            locked = uniform_filter1d(changes * turning[:, None], round(eeg.layout.rate_hz), axis=0)
            size = np.linalg.norm(locked, axis=1)
            trials.append(np.interp(closed_s - GRACE_S + LAGS_S, eeg.times_s, size))
    course = np.median(trials, axis=0)
    return LAGS_S[
        np.argmax((LAGS_S > 0) & (course < (course[LAGS_S < 0].mean() + course.min()) / 2))
    ]


def measure(trained):
    found = [s for run in trained.tests for s in ends_s(trained.model, *run)]
    return found, response_end_s(trained.tests) if trained.case["suite"] == "ssvep" else 0.0


def line(found_s):
    return f"{median(found_s):.2f} s, and {fmean(s < -0.5 for s in found_s):.0%} over 0.5 s early"


def main():
    for suite, results in cases.for_each(measure, ("ssvep", "eeg-switch")).items():
        print(f"{suite}, after the cue: {line([s for own, _ in results for s in own])}")
        if suite == "ssvep":
            print("  the responses end after", *sorted(f"{s:.1f}" for _, s in results), "s")
            print(f"  after them: {line([s - end_s for own, end_s in results for s in own])}")
    for paradigm in ("ssvep", "switch"):
        model = trainer.train([person.calibration(paradigm)], Options(paradigm))
        day = person.Person(paradigm, person.schedule(model.commands, 1), day=1).record(600)
        sheet = ScoreSheet(day.markers, (0, day.end_s), GRACE_S)
        print(f"simulated {paradigm}, with NIRS: {line(ends_s(model, day, sheet))}")


if __name__ == "__main__":
    main()
