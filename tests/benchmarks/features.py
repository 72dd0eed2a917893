"""Every real recording's features, extracted once, so that settings can be tried in seconds.

They are what the live stages give, except that the running mean of `Recentred` never pauses for
a strong attempt. Final figures come from `results.py`.
"""

import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from actors.eeg.conditioning import EegConditioning
from actors.eeg.features import EegFeatureExtractor
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.features import NirsFeatureExtractor
from device.judging.scoring import ScoreSheet, grace_s
from device.training import series, trainer
from device.training.front_pass import FrontPass
from device.training.methods.auto.method import Auto
from device.training.training_set import Options, TrainingSet
from protocols.messages import Cue
from tests.benchmarks import cases


class Observed(NamedTuple):
    run: dict  # as its case describes it
    sheet: ScoreSheet
    eeg: series.FeatureSeries | None
    nirs: series.FeatureSeries | None


class Extracted(NamedTuple):
    case: dict
    method: Auto
    calibration: tuple  # each modality's feature series
    tests: list[Observed]
    rests: list[Observed]  # real where the case has any, and otherwise the spliced stand-in


def extract(folder, suites):
    """The files in `folder` that hold the `Extracted` of these suites' cases."""
    chosen = [pair for name in suites for pair in enumerate(cases.listed([name]))]
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(_extract, folder), *zip(*chosen, strict=True)))


def load(path):
    return pickle.loads(path.read_bytes())  # only ever what `_extract` wrote


def _extract(folder, number, case):
    if (path := folder / f"{case['suite']}-{number}.features").exists():
        return path
    words = case["options"]
    cues = dict(value.split("=") for option, value in pairwise(words) if option == "--cue")
    method = Auto(TrainingSet([*map(cases.load, case["train"])], Options(words[1], cues=cues)))
    training_set = method.training_set
    grace = grace_s(
        training_set.has_eeg, training_set.has_nirs or case["suite"].startswith("hybrid")
    )
    tests, rests = [], []
    for run in case["test"]:
        sheet = ScoreSheet([Cue(*cue) for cue in run["cues"]], (0, run["seconds"]), grace)
        tests.append(_observe(method, run, sheet, recording := cases.load(run["recording"])))
        if "idle" not in case:
            quiet = ScoreSheet([], sheet.span, grace)
            rests.append(_observe(method, run, quiet, cases.at_rest(recording, sheet)))
    for run in case.get("idle", ()):
        quiet = ScoreSheet([], (0, run["seconds"]), grace)
        rests.append(_observe(method, run, quiet, cases.load(run["recording"])))
    path.write_bytes(pickle.dumps(Extracted(case, method, trainer.observe(method), tests, rests)))
    return path


def _observe(method, run, sheet, recording):
    eeg = nirs = None
    if recording.eeg:
        stage = EegConditioning(*method.eeg_front, adapting=not method.is_recentred)
        observer = EegFeatureExtractor(method.eeg_front.filters, method.eeg_features)
        eeg = series.features(FrontPass(recording.eeg, method.eeg_front.filters), stage, observer)
    if recording.nirs:
        observer = NirsFeatureExtractor(method.nirs_front.filters, method.nirs_features)
        stage = NirsConditioning(*method.nirs_front[:2])
        nirs = series.features(
            FrontPass(recording.nirs, method.nirs_front.filters), stage, observer
        )
    return Observed(run, sheet, eeg, nirs)
