"""The deliberate act on the real recordings of EEG, beyond what `results` says.

    python -m tests.benchmarks.deliberate [--cache FOLDER]

It gives the time that an act takes, what `train` expected beside what came of it, each step of
both sensitivities in a long rest, and how often a beat is heard at rest.
"""

import argparse
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, median

import numpy as np

from actors.decoding.deliberate import RISING
from device.training import trainer
from tests.benchmarks import features, left_out

SUITES = ("grasp", "days", "ssvep", "eeg-switch")


def loud_beats(model, rests):
    """Of the model's own beats at rest."""
    rhythm, counts = model.deliberate.rhythm, Counter()
    for each, scored in rests if rhythm else ():
        beats_s = np.arange(0, each.run["seconds"], rhythm.period_s)
        left = [evidence for *_, evidence in left_out.weighed(model, scored, beats_s)]
        counts.update(given=len(left), loud=sum(evidence >= RISING for evidence in left[:-1]))
    return counts


def measure(path):
    case, method, calibration, *observed = features.load(path)
    fitted = trainer.fit(method, method.training_set, *calibration)
    model = trainer.assemble(method, "auto", *fitted)
    tests, rests = ([(each, left_out.scores_of(fitted, each)) for each in own] for own in observed)
    counts = {("loud", 0): loud_beats(model, rests)}
    for budget in trainer.BUDGETS:
        counts["quick", budget] = left_out.quick(model.tuned(budget), tests, rests)
    for budget in trainer.HOURLY_BUDGETS:
        counts["act", budget] = left_out.deliberate(model.tuned_deliberate(budget), tests, rests)
    return case["suite"], case["person"], model, counts


def report(suite, people):
    """`people` holds each one's cases, as pairs of a model and its counts."""

    def counted(*key):
        return [sum((counts[key] for _, counts in own), Counter()) for own in people]

    print(suite)
    for way, budgets in (("quick", trainer.BUDGETS), ("act", trainer.HOURLY_BUDGETS)):
        for budget in budgets:
            found = left_out.figures(counted(way, budget))
            print(f"  {way} at {budget:<5g}", *(f"{n} {v:.3g};" for n, v in found.items()))
    cases = [case for own in people for case in own]
    hits = [
        (model.verdict.hit, c["quick", 1]["hits"] / c["quick", 1]["cues"]) for model, c in cases
    ]
    expected, found = np.mean(hits, axis=0)
    print(f"  quick hits: expected {expected:.2f}, found {found:.2f}", end="; ")
    print(f"mean error of a case {np.abs(np.diff(hits)).mean():.2f}")
    verdicts = [model.deliberate.setting.verdict for model, _ in cases]
    print(f"  false acts an hour: expected {fmean(each.false_per_hour for each in verdicts):.2f}")
    if rhythm := cases[0][0].deliberate.rhythm:
        found = left_out.figures(counted("act", 1))["beats"]
        seconds = (found - 1) * rhythm.period_s + rhythm.span_s[1]
        expected = median(each.beats or np.inf for each in verdicts)
        print(f"  beats: expected {expected:.1f}, found {found:.1f}, which is {seconds:.0f} s")
        loud = sum(counted("loud", 0), Counter())
        print(
            f"  a beat every {rhythm.period_s:g} s, {loud['loud'] / loud['given']:.1%} loud at rest"
        )
        works = [12 * c["act", 1]["fired"] >= c["act", 1]["beats"] for _, c in cases]
    else:
        print(f"  looks: expected {fmean(each.hit for each in verdicts):.2f}")
        works = [2 * c["act", 1]["hits"] >= c["act", 1]["cues"] for _, c in cases]
    right = sum(each.usable == outcome for each, outcome in zip(verdicts, works, strict=True))
    print(f"  the act was judged rightly in {right} of {len(works)} cases")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, help="keeps the features for the next time")
    suites = defaultdict(lambda: defaultdict(list))
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        paths = features.extract(parser.parse_args().cache or Path(scratch), SUITES)
        for suite, person, *case in pool.map(measure, paths):
            suites[suite][person].append(case)
    for suite, people in suites.items():
        report(suite, list(people.values()))


if __name__ == "__main__":
    main()
