"""Models of one simulated person, whose responses are so clear that a miss means a bug."""

import hashlib
import sys
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from msgspec import structs

from device.judging.scoring import Activation
from device.training.training_set import Options
from firmware_sim import person
from protocols import model as model_file

SEED, STRENGTH = 3, 3.0

KINDS = {
    "ssvep": ("ssvep", {}),
    "eeg-ssvep": ("ssvep", {"nirs": None}),
    "switch": ("switch", {}),
    "eeg-switch": ("switch", {"nirs": None}),
    "nirs-switch": ("switch", {"eeg": None}),
}


def train(kind):
    from device.training import trainer  # most workers find their models trained already

    paradigm, without = KINDS[kind]
    calibration = replace(person.calibration(paradigm, SEED, STRENGTH, trials=18), **without)
    budget = 0.2 if kind == "nirs-switch" else 0.02  # NIRS alone is never that clear
    return trainer.train([calibration], Options(paradigm, false_per_minute=budget))


def fingerprint():
    """It changes with any source file or library that a trained model could depend on."""
    root, digest = Path(__file__).parents[2], hashlib.sha256(Path(__file__).read_bytes())
    for package in ("actors", "device", "firmware_sim", "protocols"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    libraries = map(metadata.version, ("msgspec", "numpy", "scikit-learn", "scipy"))
    digest.update(" ".join([sys.version, *libraries]).encode())
    return digest.hexdigest()[:16]


def wearer(paradigm, plan=(), day=1, **options):
    return person.Person(paradigm, iter(plan), SEED, day, STRENGTH, **options)


def presses(decisions):
    return [Activation(each.time_s, each.activation) for each in decisions if each.activation]


def called_unusable(path, folder):
    """The file of a model that works as well as this one, with the opposite verdict."""
    model = model_file.load(path)
    verdict = structs.replace(model.verdict, usable=False)
    poor = structs.replace(model.settings[model.chosen], verdict=verdict)
    model_file.save(structs.replace(model, settings=(poor,), chosen=0), folder / "poor.model")
    return folder / "poor.model"
