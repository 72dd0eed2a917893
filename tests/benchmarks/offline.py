"""Training and replay against those of an earlier commit, side by side.

    python -m tests.benchmarks.offline [COMMIT [ROUNDS]]

Each trains on the same simulated calibration of 30 trials, with EEG and NIRS, and replays it. The
*work* is the processor time of those two calls. The *command* also has Python's start, the imports
and the files.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from firmware_sim import person
from tests.benchmarks.arm import written
from tests.benchmarks.packages import ROOT

FIRST_RELEASE = "c7d54a9"
TARGET = 0.5
WORK = """
import importlib.util, sys, time
from device.training.trainer import Options, train
from protocols import recordings
flat = importlib.util.find_spec("device.replay")
replay = importlib.import_module("device.replay" if flat else "device.offline.replay")
importlib.import_module("device.training.methods").serving("auto", sys.argv[2])
recording, begun_s = recordings.load(sys.argv[1]), time.process_time()
model, trained_s = train([recording], Options(sys.argv[2])), time.process_time()
assert [each for each in replay.decisions(recording, model) if each.activation]
print(trained_s - begun_s, time.process_time() - trained_s)
"""
MEASURES = "training, work", "replay, work", "training, command", "replay, command"


def python(checkout, *words):
    """What it prints, and its processor time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, *words], cwd=checkout, env=environment, capture_output=True, check=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def turn(checkout, name, paradigm, model):
    work = map(float, python(checkout, "-c", WORK, name, paradigm)[0].split())
    commands = [
        ("train", name, "--paradigm", paradigm, "--out", model),
        ("replay", name, "--model", model),
    ]
    return [*work, *(python(checkout, "-m", "device", *words)[1] for words in commands)]


def main(commit=FIRST_RELEASE, rounds=2):
    with tempfile.TemporaryDirectory() as scratch:
        (old := Path(scratch, "old")).mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        for checkout in (old, ROOT):
            python(checkout, "-m", "compileall", "actors", "device", "protocols")
        print(f"{'seconds of CPU':<26} {commit:>7}     now   ratio  target")
        for paradigm in ("switch", "ssvep"):
            name = written(Path(scratch, paradigm), person.calibration(paradigm))
            given = name, paradigm, Path(scratch, "model")
            turns = [[turn(each, *given) for each in (old, ROOT)] for _ in range(int(rounds))]
            for measure, (then, now) in zip(MEASURES, np.median(turns, axis=0).T, strict=True):
                figures = (f"{x:7.2f}" for x in (then, now, now / then, TARGET))
                print(f"{f'{paradigm}: {measure}':<26}", *figures, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
