"""Models of one simulated person, whose responses are so clear that a miss means a bug."""

from dataclasses import replace

from device.training import trainer
from device.training.lesson import Options
from firmware_sim import person

SEED, STRENGTH = 3, 3.0

KINDS = {
    "ssvep": ("ssvep", {}),
    "switch": ("switch", {}),
    "eeg-switch": ("switch", {"nirs": None}),
    "nirs-switch": ("switch", {"eeg": None}),
}


def train(kind):
    paradigm, without = KINDS[kind]
    calibration = replace(person.calibration(paradigm, SEED, STRENGTH, trials=18), **without)
    budget = 0.2 if kind == "nirs-switch" else 0.02  # NIRS alone is never that clear
    return trainer.train([calibration], Options(paradigm, false_per_minute=budget))


def wearer(paradigm, plan=(), day=1, **options):
    return person.Person(paradigm, iter(plan), SEED, day, STRENGTH, **options)
