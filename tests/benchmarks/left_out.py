"""Choosing `auto`'s settings with people left out.

    python -m tests.benchmarks.left_out [--cache FOLDER]

For each person in turn, the settings are chosen on the others: those that do best among the ones
that keep to the budget. What they then give for that person is pooled, and printed beside what the
defaults give for everyone.
"""

import argparse
import statistics
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np

from actors.decoding.accumulator import Accumulator, beat_scores, levels_of
from device.judging import scoring
from device.judging.scoring import Activation
from device.training import threshold, trainer
from device.training.methods.auto.tuning import AutoTuning
from device.training.pairing import pair_up
from tests.benchmarks import features

HEADS = {"whether_shrinkage": (0.6, 0.8, 0.9), "from_baseline": (0.0, 0.75)}
QUICK = {
    "attempt_mean_s": (1.5, 2.5, 3.5),
    "trough_s": (10.0, 15.0, 25.0),
    "firing_share_from_trough": (0.44, 0.5, 0.56, 0.64),
}
BEATS = {"beat_spread": (0.8, 0.85, 0.9, 0.95, 1.0), "most_beat_gain": (1.5, 2.0)}
LOOKS = {
    "look_spread": (0.75, 0.8, 0.85, 0.9, 1.0),
    "look_drift": ((0.75, 1.5), (0.75, 1.7), (0.75, 1.9)),
}


def grid(choices):
    return [tuple(zip(choices, values, strict=True)) for values in product(*choices.values())]


def quick(model, tests, rests):
    """Each of `tests` and `rests` is an `Observed` and its scores."""

    def fired(scored):
        steps = threshold.steps_of(scored.times_s, scored.levels(model.gate.fusion))
        return threshold.fire(model.gate, steps, model.commands)

    sheets, found = [each.sheet for each, _ in tests], [fired(scored) for _, scored in tests]
    tally = scoring.count(sheets, found)
    shifted = (scoring.count(sheets, found, k / 13).hits for k in range(1, 13))
    rests = rests[:3]
    return Counter(
        cues=tally.cues,
        hits=tally.hits,
        wrong=tally.wrong,
        chance=statistics.fmean(shifted),
        false=tally.false,
        idle_s=tally.idle_s,
        rest_false=sum(len(fired(scored)) for _, scored in rests),
        rest_s=sum(each.run["seconds"] for each, _ in rests),
    )


def weighed(model, scored, beats_s):
    """For each beat: its time, the position of the command that it fires, and the evidence left."""
    rhythm, cusum, summing = model.deliberate.rhythm, model.deliberate.setting.cusum, Accumulator()
    sides = [np.column_stack([scored.times_s, side]) for side in (scored.eeg, scored.nirs)]
    for beat_s in beats_s:
        levels = levels_of(cusum.fusion, *beat_scores(rhythm, beat_s, *sides, model.step_s))
        yield beat_s, summing.add_beat(levels, cusum), summing.evidence


def acts(model, scored, beats_s):
    if model.deliberate.rhythm is None:
        cusum, summing = model.deliberate.setting.cusum, Accumulator()
        steps = zip(scored.times_s.tolist(), scored.eeg.tolist(), strict=True)
        fired = [(t, summing.add_look(t, levels, cusum, model.step_s)) for t, levels in steps]
    else:
        fired = [(t, at) for t, at, _ in weighed(model, scored, beats_s)]
    return [Activation(t, model.commands[at]) for t, at in fired if at is not None]


def deliberate(model, tests, rests):
    rhythm, counts = model.deliberate.rhythm, Counter()
    for each, scored in tests:
        found = acts(model, scored, beats_s := [onset_s for onset_s, _, _ in each.sheet.open])
        if rhythm:
            counts.update(beats=len(beats_s), fired=len(found))
        else:
            tally = scoring.count([each.sheet], [found])
            counts.update(cues=tally.cues, hits=tally.hits, wrong=tally.wrong)
            counts.update(rest_false=tally.false, rest_s=tally.idle_s)
    for each, scored in rests:
        own_s = np.arange(0, each.run["seconds"], rhythm.period_s) if rhythm else ()
        found = acts(model, scored, each.run.get("beats", own_s))
        counts.update(rest_false=len(found), rest_s=each.run["seconds"])
    return counts


def measure(way, heads, others, path):
    """One case's counts, for each pair of settings of the head and of what comes after it."""
    case, method, calibration, *observed = features.load(path)
    found = {}
    for head in heads:
        method.tuning = AutoTuning(**dict(head))
        fitted = trainer.fit(method, method.training_set, *calibration)
        tests, rests = ([(each, scores_of(fitted, each)) for each in own] for own in observed)
        for other in others:
            method.tuning = AutoTuning(**dict(head + other))
            with _only_for(way):
                found[*head, *other] = way(trainer.assemble(method, "auto", *fitted), tests, rests)
    return (case["suite"], case["person"]), found


def _only_for(way):
    """Training then sets up nothing but this way to act, at the default budget."""
    unused = ("answers.fit", "beats.fit", "looks.fit") if way is quick else ()
    nothing = [(name, lambda *_: None) for name in unused]
    stack = ExitStack()
    for name, value in [*nothing, ("trainer.BUDGETS", ()), ("trainer.HOURLY_BUDGETS", ())]:
        stack.enter_context(mock.patch(f"device.training.{name}", value))
    return stack


def scores_of(fitted, observed):
    sides = zip(fitted, (observed.eeg, observed.nirs), strict=True)
    return pair_up(None, *(head and head.scored(own) for head, own in sides))


def by_person(paths, way, heads, others):
    people = defaultdict(lambda: defaultdict(Counter))
    with ProcessPoolExecutor() as pool:
        for person, found in pool.map(partial(measure, way, heads, others), paths):
            for settings, counts in found.items():
                people[person][settings].update(counts)
    return people


def figures(people):
    """From each person's counts."""
    total = sum(people, Counter())
    found = {}
    if total["cues"]:
        found = {name: total[name] / total["cues"] for name in ("hits", "wrong", "chance")}
    if total["beats"]:
        found["beats"] = statistics.median(c["beats"] / max(c["fired"], 0.5) for c in people)
    if total["idle_s"]:
        found["false a minute"] = 60 * total["false"] / total["idle_s"]
        return found | {"at rest": 60 * total["rest_false"] / total["rest_s"]}
    return found | {"false an hour": 3600 * total["rest_false"] / total["rest_s"]}


def merit(people):
    """The budget comes first, and then how often an attempt works."""
    found = figures(people)
    rate = max(found.get(name, 0) for name in ("false a minute", "at rest", "false an hour"))
    works = statistics.fmean(
        (c["hits"] - c["wrong"] + c["fired"]) / (c["cues"] + c["beats"]) for c in people
    )
    return -max(rate, 1.0), works


def report(title, people, defaults):
    chosen = {}
    for person, own in people.items():
        others = [each for other, each in people.items() if other != person]
        chosen[person] = max(own, key=lambda settings: merit([each[settings] for each in others]))
        print(f"  without {person}: {[value for _, value in chosen[person]]}")
    for suite in dict.fromkeys(suite for suite, _ in people):
        own = [person for person in people if person[0] == suite]
        for label, counts in (
            ("left out", [people[person][chosen[person]] for person in own]),
            ("defaults", [defaults[person][()] for person in own]),
        ):
            line = ", ".join(f"{name} {value:.3g}" for name, value in figures(counts).items())
            print(f"{title}, {suite}, {label}: {line}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cache", type=Path, help="keeps the features for the next time")
    with tempfile.TemporaryDirectory() as scratch:
        folder = parser.parse_args().cache or Path(scratch)
        for title, suites, way, heads, others in (
            ("quick", ("grasp", "days"), quick, HEADS, QUICK),
            ("beats", ("grasp", "days"), deliberate, HEADS, BEATS),
            ("looks", ("ssvep",), deliberate, {}, LOOKS),
        ):
            paths = features.extract(folder, suites)
            people = by_person(paths, way, grid(heads), grid(others))
            report(title, people, by_person(paths, way, [()], [()]))


if __name__ == "__main__":
    main()
