"""A new amplifier, output or method is one module and one line.

Each is added to a copy of the source, which is then used from the command line alone.
"""

import os
import select
import shutil
import subprocess
import sys
import time
import tty
from dataclasses import replace
from pathlib import Path

import pytest

from firmware_sim import person
from protocols import model as model_file
from protocols.recordings import export
from tests.rigs.manual import Shell, blocks, examples
from tests.rigs.priorities import DEVICE, start_as_device

ROOT = Path(__file__).parents[1]

WALK = "docs/contributor/extending.md", "Walk-through: add an amplifier"
(AMPLIFIER,) = blocks(*WALK, "python")

OUTPUT = """
import math
from typing import ClassVar

from actors.guard.output import Output


class BellOutput(Output, frozen=True, kw_only=True, tag="bell"):
    template: ClassVar[str] = 'port = "bell.port"\\ntone = 7'

    tone: int

    @classmethod
    def driver(cls, outputs):
        return BellBoard(outputs)


class BellBoard:
    due_s = math.inf

    def __init__(self, outputs):
        self._outputs, self._sent = outputs, {}

    def poll(self, on, now_s):
        changed = [at for at in self._outputs if self._sent.get(at) != (at in on)]
        self._sent |= {at: at in on for at in changed}
        return b"".join(b"%c%d;" % (b"-+"[at in on], self._outputs[at].tone) for at in changed)

    def receive(self, data, now_s):
        pass

    def repeat_off(self):
        self._sent = {at: True for at, on in self._sent.items() if on}

    def is_off(self, index):
        return self._sent.get(index) is False
"""

METHOD = """
from functools import cached_property

from device.training import binary, nirs
from device.training.methods.method import UNUSED, Choice, Method
from protocols.model.eeg import Welch
from protocols.model.gate import Fusion

RHYTHM = Choice("rhythm_band", ("mu", "beta"), "whose power is used")


class BandPower(Method):
    paradigms = ("switch",)
    choices = (RHYTHM,)
    eeg_late_s = (1.5, 0.0)

    def __init__(self, training_set):
        super().__init__(training_set)
        self.eeg_features = Welch(1.0, 4.0, (12.0 if self.chosen(RHYTHM) == "mu" else 20.0,))

    @cached_property
    def nirs_front(self):
        return nirs.design(self.training_set, nirs.low_pass(2, 0.5))

    def fit_eeg(self, examples):
        features, labels = examples.known
        return binary.lda(features, labels >= 0)

    fit_nirs = fit_eeg

    def fusion(self, paired):
        return Fusion(self.even(1.5, paired), UNUSED)
"""


class Copy:
    def __init__(self, folder):
        self.source, self.folder = folder / "source", folder
        for package in ("actors", "brainswitch", "device", "protocols"):
            shutil.copytree(ROOT / package, self.source / package)
        self.settings = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(self.source)}}

    def add(self, path, text, after, line):
        """The module, and one line in the table beside it."""
        (module := self.source / path).write_text(text)
        table = module.with_name("__init__.py")
        before, found, rest = table.read_text().partition(f"    {after},\n")
        assert found
        table.write_text(f"{before}{found}    {line},\n{rest}")

    def run(self, *words):
        command = [sys.executable, "-m", "brainswitch", *words]
        done = subprocess.run(command, capture_output=True, text=True, **self.settings)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


def heard(descriptor, wanted, seconds=30):
    data, end_s = b"", time.monotonic() + seconds
    while wanted not in data and select.select([descriptor], [], [], end_s - time.monotonic())[0]:
        data += os.read(descriptor, 100)
    return data


@pytest.mark.realtime
@pytest.mark.long
def test_the_contributors_walk_through_leads_to_samples_from_a_new_amplifier(tmp_path):
    source, (listing, doctor) = Copy(tmp_path).source, examples(*WALK)
    shell = Shell(source, source)
    shell.save(AMPLIFIER)
    shell.run(listing)
    shell.save(*blocks(*WALK, "toml"))
    shell.run(doctor, DEVICE)


@pytest.mark.realtime
def test_an_amplifier_and_an_output(tmp_path):
    copy, (far, near) = Copy(tmp_path), os.openpty()
    tty.setraw(near)
    (tmp_path / "bell.port").symlink_to(os.ttyname(near))
    copy.add(
        "actors/sources/drivers/hiss.py", AMPLIFIER, '"rda:RdaSettings"', '"hiss:HissSettings"'
    )
    copy.add("actors/guard/drivers/bell.py", OUTPUT, '"gpio:GpioOutput"', '"bell:BellOutput"')

    copy.run("init", "--eeg", "hiss", "--output", "bell")
    written = (tmp_path / "device.toml").read_text()
    assert "size_uv = 20" in written and "tone = 7" in written
    (tmp_path / "device.toml").write_text(written.replace("[console]", ""))

    command = [sys.executable, "-m", "brainswitch", "doctor", "device.toml", "--click", "press"]
    command += ["--seconds", "3"]
    with start_as_device(command, stdout=subprocess.PIPE, text=True, **copy.settings) as doctor:
        assert heard(far, b"+7;-7;").startswith(b"-7;+7;-7;")
        said = doctor.stdout.read()
    assert "200" in said and "C3" in said and "clicked, and is off again" in said, said


@pytest.mark.long
def test_a_method_with_an_option_of_its_own(tmp_path):
    copy = Copy(tmp_path)
    copy.add(
        "device/training/methods/power.py", METHOD, '"lee": "lee:Lee"', '"power": "power:BandPower"'
    )
    made = replace(person.calibration("switch", strength=3, trials=8), nirs=None)
    export.write_edf(tmp_path / "a.edf", made.eeg, made.markers)

    words = "a.edf", "--paradigm", "switch", "--method", "power", "--rhythm-band", "beta"
    assert "Control is usable" in copy.run("train", *words, "--out", "model")
    model = model_file.load(tmp_path / "model")
    assert (model.method, model.eeg.features.frequencies_hz) == ("power", (20.0,))
    assert "power" in copy.run("study", *words, "--jobs", "1")
