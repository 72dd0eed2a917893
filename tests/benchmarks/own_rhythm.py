"""False looks when a rhythm of the wearer's own lies at a target, with people left out.

    python -m tests.benchmarks.own_rhythm [--jobs N]

Each flicker model hears its real rests. It also hears the two that have a clear alpha played
faster, so that one peaks beside the 13 Hz target and one on it. Each person's settings are then
chosen on the others, as in `left_out`. Last comes a simulated person with a rhythm at 13 Hz.
"""

import argparse
import logging
import os
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import islice
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from msgspec import structs
from scipy import signal

from actors.eeg.conditioning import EegConditioning
from actors.eeg.features import EegFeatureExtractor
from device.judging import scoring
from device.offline import replay
from device.training import trainer
from device.training.front_pass import FrontPass
from device.training.methods.auto.method import Auto
from device.training.methods.auto.tuning import AutoTuning
from device.training.series import FeatureSeries
from device.training.training_set import Options, TrainingSet
from firmware_sim import person
from protocols.messages import Cue
from tests.benchmarks import cases, left_out
from tests.benchmarks.features import Observed

PEAKS_HZ = {"beside": 12.3, "on": 13.0}
RESTS = ("real", *PEAKS_HZ)
WITHOUT = AutoTuning(neighbours_exponent=0.0)  # which leaves each band's power as it is
TUNINGS = {
    "defaults": AutoTuning(),
    "exponent 1": AutoTuning(neighbours_exponent=1.0),
    "least 0.7": AutoTuning(least_neighbours=0.7),
    "least 1": AutoTuning(least_neighbours=1.0),
}


def sped_up(recording, peak_hz):
    """The same samples at a higher rate, at which their alpha peaks at `peak_hz`."""
    eeg, rate_hz = recording.eeg, recording.eeg.layout.rate_hz
    values = signal.filtfilt(*signal.iirnotch(60, 20, rate_hz), eeg.values[:], axis=0)
    hz, power = signal.welch(values, rate_hz, nperseg=round(4 * rate_hz), axis=0)
    faster_hz = round(rate_hz * peak_hz / hz[(power.mean(axis=1) * (hz > 8)).argmax()])
    layout = structs.replace(eeg.layout, rate_hz=float(faster_hz))
    times_s = np.arange(len(values)) / faster_hz
    eeg = replace(eeg, layout=layout, times_s=times_s, values=values.astype(np.float32))
    return replace(recording, eeg=eeg)


def frames_of(recording, front):
    """These recordings have no gaps. No setting that is tried here changes their frames."""
    stage = EegConditioning(*front)
    steps = (step for _, found in FrontPass(recording.eeg, front.filters) for step in found)
    return [*map(stage.frame, steps)]


def features_of(frames, method):
    extractor = EegFeatureExtractor(method.eeg_front.filters, method.eeg_features)
    state, rows = extractor.start(), {}
    for frame in frames:
        state, row, _ = extractor.follow(state, frame)
        if row is not None:
            rows[frame.time_s] = row
    return FeatureSeries(np.array([*rows]), np.array([*rows.values()]))


def measure(case):
    """One case's counts, for each tuning."""
    training_set = TrainingSet([*map(cases.load, case["train"])], Options("ssvep"))
    front, (run,) = Auto(training_set).eeg_front, case["test"]
    sheet = scoring.ScoreSheet([Cue(*cue) for cue in run["cues"]], (0, run["seconds"]), 1.5)
    real = [cases.load(each["recording"]) for each in case["idle"]]
    heard = [("test", cases.load(run["recording"])), *(("real", each) for each in real)]
    for (kind, peak_hz), each in zip(PEAKS_HZ.items(), real[1:], strict=True):
        heard.append((kind, sped_up(each, peak_hz)))
    heard = [(kind, frames_of(each, front)) for kind, each in heard]
    found = defaultdict(Counter)
    for tuning in (WITHOUT, *TUNINGS.values()):
        with mock.patch.object(Auto, "tuning", tuning):
            method = Auto(training_set)
            method.eeg_front = front
            fitted = trainer.fit(method, training_set, *trainer.observe(method))
            model = trainer.assemble(method, "auto", *fitted)
        for kind, frames in heard:
            own = Observed(run, sheet, features_of(frames, method), None)
            acts = left_out.acts(model, left_out.scores_of(fitted, own), ())
            false, idle_s = len(acts), len(own.eeg.times_s) * model.step_s
            if kind == "test":
                tally = scoring.count([sheet], [acts])
                found[tuning].update(cues=tally.cues, hits=tally.hits, wrong=tally.wrong)
                kind, false, idle_s = "real", tally.false, tally.idle_s
            found[tuning].update({kind: false, f"{kind}_s": idle_s})
            found[tuning].update(rest_false=false, rest_s=idle_s)
    return found


def report(title, people):
    total = sum(people, Counter())
    hits, wrong = (total[name] / total["cues"] for name in ("hits", "wrong"))
    print(f"{title}: hits {hits:.3f}, wrong {wrong:.3f}. False an hour (worst person):")
    for kind in RESTS:
        rates = [3600 * each[kind] / each[f"{kind}_s"] for each in (total, *people)]
        print(f"  {kind}: {rates[0]:.2f} ({max(rates):.1f}) in {total[f'{kind}_s'] / 3600:.1f} h")


def simulated_day(seed, day, seconds, plan=(), **traits):
    return replace(
        person.Person("ssvep", iter(plan), seed, day, **traits).record(seconds), nirs=None
    )


def simulated_model(seed, commands=person.COMMANDS["ssvep"], trials=24, **traits):
    cues = [*islice(person.schedule(commands, seed, rest_s=(5, 8)), trials)]
    calibration = simulated_day(seed, 0, cues[-1].time_s + 20, cues, **traits)
    return trainer.train([calibration], Options("ssvep"))


def simulated(seed):
    """The false acts in ten minutes of a rhythm that the calibration had, or did not have."""
    day, found = simulated_day(seed, 1, 600, rhythm_hz=13.0), Counter()
    for when, traits in (("always", {"rhythm_hz": 13.0}), ("since calibration", {})):
        for name, tuning in (("without", WITHOUT), ("defaults", AutoTuning())):
            with mock.patch.object(Auto, "tuning", tuning):
                model = simulated_model(seed, **traits)
            found[when, name] += len(replay.outcome(day, model, True).activations)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int)
    logging.disable(logging.WARNING)
    listed, people = cases.listed(["ssvep"]), defaultdict(lambda: defaultdict(Counter))
    with ProcessPoolExecutor(parser.parse_args().jobs) as pool:
        for case, found in zip(listed, pool.map(measure, listed), strict=True):
            for tuning, counts in found.items():
                people[case["person"]][tuning].update(counts)
        chosen = []
        for number, own in people.items():
            others = [each for each in people.values() if each is not own]
            best = max(
                TUNINGS, key=lambda name: left_out.merit([each[TUNINGS[name]] for each in others])
            )
            print(f"without person {number}: {best}")
            chosen.append(own[TUNINGS[best]])
        report("without neighbours", [own[WITHOUT] for own in people.values()])
        report("left out", chosen)
        report("defaults", [own[AutoTuning()] for own in people.values()])
        found = [*pool.map(simulated, range(3))]
    for when, name in found[0]:
        false = sum(each[when, name] for each in found)
        print(f"simulated, {when}, {name}: {false} false in 30 minutes")


if __name__ == "__main__":
    main()
