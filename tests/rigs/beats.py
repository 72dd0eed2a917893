"""A simulated wearer who attempts on some beats, as a string such as "YNNY" says."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import signal

from device.calibration import plan
from firmware_sim import person
from protocols.messages import Cue
from tests.rigs import models


def beats(said, period_s=9.0):
    """A beat every 9 s is the pace of the test models, whose attempts last 5 s."""
    return [15.0 + period_s * number for number in range(len(said))]


@cache
def day(said, strength=models.STRENGTH, nirs_strength=None, period_s=9.0):
    """A recording with no markers, on a later day than the calibration."""
    times_s = beats(said, period_s)
    cues = [
        Cue(at_s, period_s - 4, "press") for at_s, y in zip(times_s, said, strict=True) if y == "Y"
    ]
    wearer = person.Person(
        "switch", iter(cues), models.SEED, 1, strength, (), nirs_strength=nirs_strength
    )
    return replace(wearer.record(times_s[-1] + 20), markers=())


def calibration(paradigm="switch", names=("press",), strength=models.STRENGTH, trials=16, **others):
    """A recording of the console's own plan, at the pace of use."""
    cues, time_s, request = [], plan.SETTLE_S, plan.PlanRequest(paradigm, trials=trials, idle_s=30)
    for step in plan.steps(request, names, random.Random(0)):
        cues.append(Cue(time_s, step.cue_s, step.command))
        time_s += step.seconds
    made = person.Person(paradigm, iter(cues), models.SEED, 0, strength, **others).record(
        time_s + 10
    )
    return replace(made, markers=tuple(cues))


def clenching(recording, times_s, size):
    """Muscle for 4 s from each time. It is `size` times the usual signal above 35 Hz."""
    eeg, sections = recording.eeg, signal.butter(4, 35, "highpass", fs=250, output="sos")
    values = eeg.values[:] - eeg.values[0]
    usual = signal.sosfilt(sections, values, axis=0).std(axis=0)
    noise = np.random.default_rng(0).normal(size=values.shape)
    during = np.any([(eeg.times_s > at_s) & (eeg.times_s < at_s + 4) for at_s in times_s], axis=0)
    added = size * usual * noise * during[:, None]
    return replace(recording, eeg=replace(eeg, values=(eeg.values[:] + added).astype("f4")))
