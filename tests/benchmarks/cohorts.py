"""The papers' studies on simulated cohorts: do their main effects show, and does anything leak?

    python -m tests.benchmarks.cohorts effects|leakage [METHOD...] [--people 10] [--jobs 2]

Each person's EEG and NIRS strengths are drawn independently, from ranges that were fixed before any
result was seen.
"""

import argparse
import importlib
from statistics import fmean

import numpy as np
from joblib import Parallel, delayed

from device.study import group, self_paced
from device.study.results import SENSORS, MethodResult
from device.study.tables import number
from tests.rigs import papers

ROUNDS = {"auto": 20, "blokland": 12, "fazli": 40, "lee": 40, "tomita": 4}
EEG_STRENGTHS, NIRS_STRENGTHS = (0.1, 1.0), (0.3, 1.0)
NULLS = {
    "no response": lambda made, _: made,
    "shuffled names": papers.shuffled,  # which leaves the difference between attempts and rest
    "shuffled names and times": papers.unrelated,
}


def studied(name, made, with_self_paced):
    method, cued = papers.method(name, made), None
    if name != "auto":
        cued = importlib.import_module(f"device.study.cued.{name}").study(method)
    found = self_paced.study(method) if with_self_paced else MethodResult({})
    found.cued = cued
    return found


def member(name, seed, eeg_strength, nirs_strength):
    return studied(
        name, papers.recording(name, ROUNDS[name], seed, eeg_strength, nirs_strength), False
    )


def null_member(name, seed, kind):
    strength, rounds = (0.0 if kind == "no response" else 1.0), min(ROUNDS[name], 20)
    made = papers.recording(name, rounds, seed, strength, strength)
    return studied(name, NULLS[kind](made, seed), True)


def show(rows):
    for row in rows:
        print(
            f"  {row.measure:<58}", *(f"{number(getattr(row, s), row.unit):>14}" for s in SENSORS)
        )


def strengths(people):
    """Each person's EEG strength, from weak to strong, and each one's NIRS strength."""
    random = np.random.default_rng(0)
    return np.sort(random.uniform(*EEG_STRENGTHS, people)), random.uniform(*NIRS_STRENGTHS, people)


def effects(name, people, parallel):
    eeg, nirs = strengths(people)
    results = parallel(delayed(member)(name, at, eeg[at], nirs[at]) for at in range(people))
    summary = group.summarise(name, results)
    print(f"{name}, {people} simulated people (EEG alone, NIRS alone, both)")
    show(summary.cued)
    for each in summary.comparisons:
        print(f"  {each.question}: {each.difference:+.3f}, p = {each.p}")
    gains = [result.cued.rows[0].both - result.cued.rows[0].eeg for result in results]
    weak, strong = fmean(gains[: people // 2]), fmean(gains[people // 2 :])
    print(f"  NIRS changes the headline by {weak:+.3f} for weak EEG and {strong:+.3f} for strong")


def leakage(name, people, parallel):
    for kind in NULLS:
        results = parallel(delayed(null_member)(name, seed, kind) for seed in range(people))
        summary = group.summarise(name, results)
        print(f"{name}, {kind}, {people} simulated people (EEG alone, NIRS alone, both)")
        show(summary.held_out[:4] + summary.cued[:2])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("question", choices=["effects", "leakage"])
    parser.add_argument("methods", nargs="*")
    parser.add_argument("--people", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    ask = effects if options.question == "effects" else leakage
    for name in options.methods or [name for name in ROUNDS if name != "auto" or ask is leakage]:
        ask(name, options.people, Parallel(options.jobs))


if __name__ == "__main__":
    main()
