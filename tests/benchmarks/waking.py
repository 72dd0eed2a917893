"""How soon a deliberate act wakes the device, with both sensors and with each alone.

    python -m tests.benchmarks.waking

All of it is spliced, as the `hybrid` suite of the shared `answers.py` is, whose splicing this uses.
A beat comes every 8 s. The wearer ignores six and attempts on the next eight, over and over. A wait
runs from the first attempt until the act fires, and counts as 99 s if it never does. False acts
are counted in the same runs with every beat ignored. That is done once with each beat on a real
prompt to rest, and once with the beats between those prompts, as a dozing device's beat is quiet.
The live stages decode each sensor once, and the arbiter's reader is then given their evidence in
each combination.
"""

import logging
import os
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from actors.arbiter import merge
from actors.decoding.deliberate import DeliberateState, reader_for
from device.offline import answers
from device.training import trainer
from device.training.training_set import Options
from protocols import recordings
from protocols.aac.messages import Turn
from tests.benchmarks import splicing
from tests.benchmarks.splicing import BEAT_S, Condition

IGNORED, ATTEMPTED, NEVER_S = 6, 8, 99.0
# The model, its budget, and what its EEG and its NIRS show.
ROWS = {
    "EEG and NIRS": ("hybrid", 1, "attempts", "attempts"),
    "both, at 0.3 an hour": ("hybrid", 0.3, "attempts", "attempts"),
    "EEG alone": ("eeg", 1, "attempts", None),
    "EEG alone, at 0.3 an hour": ("eeg", 0.3, "attempts", None),
    "NIRS alone": ("nirs", 1, None, "attempts"),
    "both, saturating": ("hybrid", 1, "attempts", "saturating"),
    "both, NIRS shows nothing": ("hybrid", 1, "attempts", "rest"),
    "both, EEG shows nothing": ("hybrid", 1, "rest", "attempts"),
}


def evidence(write, run, models, folder):
    """Return a run's beats, and each sensor's evidence by what it shows."""
    found, beats_s = {}, splicing.beats_s(write, run)
    place = np.arange(len(beats_s)) % (IGNORED + ATTEMPTED)
    for name, said, condition in (
        ("attempts", place >= IGNORED, Condition()),
        ("rest", place < 0, Condition()),
        ("saturating", place >= IGNORED, Condition(after_yes=2 / 3)),
    ):
        made = splicing.later_run(write, run, said, condition, folder)
        for sensor in ("eeg", "nirs") if name in ("attempts", "rest") else ("nirs",):
            told = answers.turns(made, models[sensor])
            found[sensor, name] = [each.lead for each in told if isinstance(each, Turn)]
    return beats_s, found


def acts_s(model, beats_s, eeg, nirs):
    reader, state, found = reader_for(model, [*beats_s]), DeliberateState(), []
    for lead in eeg or nirs:
        at, _ = merge.due(nirs, lead.time_s) if eeg and nirs else (None, False)
        if reader.read(state, lead, None if at is None else nirs[at], 0.0).command is not None:
            found.append(lead.time_s)
    return found


def measure(case):
    """Return each row's waits, and its false acts and hours."""
    (person, write), waits_s, rests = case, defaultdict(list), defaultdict(lambda: np.zeros(3))
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        taught = [*map(recordings.load, write(Path(folder))[0])]
        lacking = {"hybrid": {}, "eeg": {"nirs": None}, "nirs": {"eeg": None}}
        models = {
            name: trainer.train([replace(each, **none) for each in taught], Options("switch"))
            for name, none in lacking.items()
        }
        for run in (0, 1):
            beats_s, shown = evidence(write, run, models, Path(folder))
            firsts_s = beats_s[IGNORED : 1 - ATTEMPTED : IGNORED + ATTEMPTED]
            for row, (name, budget, eeg, nirs) in ROWS.items():
                model = models[name].tuned_deliberate(budget)
                found = acts_s(model, beats_s, shown.get(("eeg", eeg)), shown.get(("nirs", nirs)))
                for first_s in firsts_s:
                    own = (t - first_s for t in found if 0 < t - first_s < ATTEMPTED * BEAT_S)
                    waits_s[row].append(min(own, default=NEVER_S))
                idle = eeg and shown["eeg", "rest"], nirs and shown["nirs", "rest"]
                false = (len(acts_s(model, beats_s + late_s, *idle)) for late_s in (0, BEAT_S / 2))
                rests[row] += *false, len(beats_s) * BEAT_S / 3600
    return person, dict(waits_s), dict(rests)


def main():
    waits_s, rests = defaultdict(lambda: defaultdict(list)), defaultdict(lambda: np.zeros(3))
    with ProcessPoolExecutor() as pool:
        for person, waited_s, rested in pool.map(measure, splicing.cases_of("hybrid")):
            for row in ROWS:
                waits_s[row][person] += waited_s[row]
                rests[row] += rested[row]
    for row, people in waits_s.items():
        each, (prompted, quiet, hours) = [*map(median, people.values())], rests[row]
        mean_s = np.mean([*people.values()])
        print(
            f"{row:<30} median person {median(each):.0f} s {np.round(each)}; mean {mean_s:.0f} s",
            end="; ",
        )
        print(f"false in {hours:.1f} h: {prompted:.0f} on prompts, {quiet:.0f} between them")


if __name__ == "__main__":
    main()
