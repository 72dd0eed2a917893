"""The cases of the self-paced benchmark, in this process.

The recordings are found through BRAINSWITCH_DATA, by default ../shared.
"""

import json
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from device import replay
from device.scoring import ScoreSheet, Tally, grace_s
from device.training import trainer
from device.training.lesson import Options
from protocols import recordings
from protocols.messages import Cue
from protocols.model import Model
from protocols.recordings import Hints, Recording

DATA = Path(os.environ.get("BRAINSWITCH_DATA", Path(__file__).parents[3] / "shared"))
TAPPING_S = 10.0  # the Homer files give no duration


class Trained(NamedTuple):
    case: dict
    model: Model
    tests: list[tuple[Recording, ScoreSheet]]
    training_s: float  # of CPU


def load(name):
    return recordings.load("+".join(str(DATA / "recordings" / part) for part in name.split("+")))


def homer(day):
    return recordings.load(
        str(DATA / f"formats/homer/tapping-day{day}.nirs"), Hints(cue_s=TAPPING_S)
    )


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


def for_each(measure, suites=()):
    """By suite, what `measure` makes of each trained case."""
    cases = json.loads((DATA / "recordings/cases.json").read_text())
    cases = [case for case in cases if case["suite"] in suites or not suites]
    found = {}
    with ProcessPoolExecutor() as pool:
        for case, result in zip(cases, pool.map(partial(_measured, measure), cases), strict=True):
            found.setdefault(case["suite"], []).append(result)
    return found


def activations(recording, model):
    return replay.activations(replay.decisions(recording, model, read_s=5.0))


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
