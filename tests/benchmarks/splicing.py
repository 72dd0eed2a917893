"""Runs of the shared `answers.py`, and later ones that are spliced likewise in some condition."""

import argparse
import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from protocols import recordings
from tests.benchmarks import artefacts, cases

sys.path.append(str(cases.DATA))
shared = __import__("answers")

BEAT_S = 8.0


class Condition(NamedTuple):
    yes: float = 0.5  # the share of the beats that are attempted
    blood: float = 1.0  # the size of a response
    after_yes: float = 1.0  # and its share of that, if the beat before was attempted too
    has_rhythms: bool = True
    light: object = None  # what happens to it
    artefact: tuple = ()  # the kind and the size of one that comes in each ignored beat


def cases_of(suite):
    """Return pairs of a person, and a function that writes one of their cases into a folder."""
    given = argparse.Namespace(recordings=cases.DATA / "recordings", beat_s=BEAT_S)
    return [*shared.cases(suite, given)]


def beats_s(write, run):
    seconds = recordings.load(str(write.args[1][1][run])).end_s
    return np.arange(shared.FIRST_BEAT_S, seconds - 25, BEAT_S)


def later_run(write, run, said, condition, folder):
    """Return one of a spliced case's test runs, with an attempt on the beats that `said` marks."""
    (_, light, eeg, _, seed), times_s = write.args, beats_s(write, run)
    random = np.random.default_rng([seed, run])
    blood, waves = shared.Light(light[1]), shared.Waves(eeg[1], random)
    again = blood._design(len(blood.rests[run]), times_s[1:][said[1:] & said[:-1]])
    blood.response *= condition.blood
    blood.rests[run] -= (1 - condition.after_yes) * again @ blood.response
    blood.write(folder / "run.snirf", run, times_s[said], [])
    trials = np.where(said & condition.has_rhythms, "press", "rest")
    waves.write(folder / "run.edf", blood.seconds(run), [*zip(times_s, trials, strict=True)], [])
    made = recordings.load(f"{folder / 'run.edf'}+{folder / 'run.snirf'}")
    light, waves = (each.values[:].astype(float) for each in (made.nirs, made.eeg))
    light = condition.light(light, random) if condition.light else light
    for first in (
        np.searchsorted(made.eeg.times_s, times_s[~said] + 1) if condition.artefact else ()
    ):
        kind, size = condition.artefact
        added = size * artefacts.on_eeg(kind, made.eeg.layout, random)
        waves[first : first + len(added)] += added
    eeg, nirs = replace(made.eeg, values=waves.astype("f4")), light.astype("f4")
    return replace(made, eeg=eeg, nirs=replace(made.nirs, values=nirs))


def halves(model):
    """Return the model, and the same with the answers of each sensor silenced."""
    flat = structs.replace(model.response, shape=0 * model.response.shape)
    blind = structs.replace(model, nirs=structs.replace(model.nirs, response=flat))
    deaf = structs.replace(model.answers, eeg=structs.replace(model.answers.eeg, yes=0.0))
    return {"hybrid": model, "eeg": blind, "nirs": structs.replace(model, answers=deaf)}
