"""The cases of `suites.py`, trained in this process, for the benchmarks that go beyond `results`.

The recordings are found through BRAINSWITCH_DATA, by default ../shared.
"""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from device.judging.scoring import ScoreSheet, Tally, grace_s
from device.offline import marking, replay
from device.training import trainer
from device.training.training_set import Options
from protocols import recordings
from protocols.messages import Cue
from protocols.model import Model
from protocols.recordings import Hints, Recording
from tests.benchmarks import rests
from tests.benchmarks.suites import SUITES
from tests.rigs.models import presses

DATA = Path(os.environ.get("BRAINSWITCH_DATA", Path(__file__).parents[3] / "shared"))
TAPPING_S = 10.0  # the Homer files give no duration
FADE_S, RESPONSE_S = 0.2, 18.0
RESTS = {rest.name: rest for s in SUITES.values() for case in s.cases for rest in case.rests}


class Trained(NamedTuple):
    case: dict
    model: Model
    tests: list[tuple[Recording, ScoreSheet]]
    training_s: float  # of CPU


def load(name):
    """A recording. A spliced rest is made here, unless the folder has a file of its name."""
    if name in RESTS and RESTS[name].sources and not (DATA / "recordings" / name).exists():
        return rests.make(RESTS[name], load)
    return recordings.load("+".join(str(DATA / "recordings" / part) for part in name.split("+")))


def homer(day):
    return recordings.load(
        str(DATA / f"formats/homer/tapping-day{day}.nirs"), Hints(cue_s=TAPPING_S)
    )


def listed(suites):
    """The cases of these suites, each with its options for `train`, and its runs' cues."""
    return [_described(name, SUITES[name], case) for name in suites for case in SUITES[name].cases]


def _described(name, suite, case):
    words = [word for pair in suite.cues.items() for word in ("--cue", "=".join(pair))]
    found = {"suite": name, "person": case.person, "train": case.train}
    found["options"], found["test"] = ["--paradigm", suite.paradigm, *words], []
    for run in case.test:
        recording = load(run)
        cues = marking.cues_of(recording, suite.cues, suite.all_idle)
        rows = [(cue.time_s, cue.duration_s, cue.name) for cue in cues]
        found["test"].append({"recording": run, "seconds": recording.end_s, "cues": rows})
    for rest in case.rests:
        run = {"recording": rest.name, "seconds": load(rest.name).end_s}
        beats_s = rests.beats_s(rest, run["seconds"])
        found.setdefault("idle", []).append(run | ({"beats": beats_s} if beats_s else {}))
    return found


def train(case):
    words, begun_s = case["options"], time.process_time()
    cues = dict(value.split("=") for option, value in pairwise(words) if option == "--cue")
    model = trainer.train([*map(load, case["train"])], Options(words[1], cues=cues))
    training_s, hybrid = time.process_time() - begun_s, case["suite"].startswith("hybrid")
    grace = grace_s(bool(model.eeg), hybrid or bool(model.nirs))
    tests = [
        (
            load(run["recording"]),
            ScoreSheet([Cue(*cue) for cue in run["cues"]], (0, run["seconds"]), grace),
        )
        for run in case["test"]
    ]
    return Trained(case, model, tests, training_s)


def _measured(measure, case):
    return measure(train(case))


def for_each(measure, suites):
    """By suite, what `measure` makes of each trained case."""
    cases, found = listed(suites), {}
    with ProcessPoolExecutor() as pool:
        for case, result in zip(cases, pool.map(partial(_measured, measure), cases), strict=True):
            found.setdefault(case["suite"], []).append(result)
    return found


def at_rest(recording, sheet):
    """A stand-in for a long rest: EEG spliced from idle time, and light less its mean response."""
    eeg, nirs, random = recording.eeg, recording.nirs, np.random.default_rng(0)
    if eeg:
        fade = np.sin(np.linspace(0, np.pi / 2, round(FADE_S * eeg.layout.rate_hz)))[:, None]
        spans = [np.searchsorted(eeg.times_s, span) for span in sheet.idle if span[1] - span[0] > 2]
        values, at = np.zeros((2 * len(eeg.values), eeg.layout.width), np.float32), 0
        while at < len(eeg.values):
            piece = eeg.values[slice(*spans[random.integers(len(spans))])]
            piece = piece - piece.mean(axis=0)
            piece[: len(fade)] *= fade
            piece[-len(fade) :] *= fade[::-1]
            values[at : at + len(piece)] += piece
            at += len(piece) - len(fade)
        eeg = replace(eeg, values=values[: len(eeg.values)])
    if nirs:
        changes, length = (
            np.diff(np.log(nirs.values.astype(float)), axis=0),
            round(RESPONSE_S * nirs.layout.rate_hz),
        )
        design = np.zeros((len(changes) + length, length))
        for first in np.searchsorted(nirs.times_s, [onset_s for onset_s, _, _ in sheet.open]):
            design[first + np.arange(length), np.arange(length)] = 1
        changes -= design[: len(changes)] @ np.linalg.lstsq(design[: len(changes)], changes)[0]
        nirs = replace(
            nirs, times_s=nirs.times_s[1:], values=np.exp(changes.cumsum(axis=0)).astype(np.float32)
        )
    return replace(recording, eeg=eeg, nirs=nirs)


def activations(recording, model):
    return presses(replay.decisions(recording, model, read_s=5.0))


def summed(scored):
    """From pairs of a score sheet and its activations."""
    tally = Tally()
    for sheet, found in scored:
        tally.add(sheet, found)
    return tally


def line(tally):
    hits, wrong = (count / max(1, tally.cues) for count in (tally.hits, tally.wrong))
    return (
        f"hits {hits:.2f}  wrong {wrong:.2f}  false {60 * tally.false / tally.idle_s:.2f} a minute"
    )
