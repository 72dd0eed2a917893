"""The morning check on real trials that the model did not see, and on trials of rest.

    python -m tests.benchmarks.morning [SUITE...]

Each prompt is answered by the next trial of that command in the test runs, and a check begins at
each trial in turn. So the checks of one case overlap. A command that has stopped working is
answered by trials of rest; with NIRS, these are cut from a stand-in for a long rest.
"""

import argparse
from collections import Counter, defaultdict
from itertools import cycle, islice
from statistics import median

import numpy as np

from actors.arbiter.permission import Permission, Policy
from device.judging.scoring import REST, ScoreSheet, cues_of
from device.live.pipeline import Pipeline
from device.training import trainer
from device.training.training_set import Options
from tests.benchmarks import cases
from tests.benchmarks.suites import SUITES
from tests.rigs.morning import checked

USUAL = ("grasp", "days", "ssvep", "eeg-switch", "nirs-switch", "hybrid-switch")


def scores(model, recording, modality):
    messages = [message for _, message in getattr(recording, modality).messages(5.0)]
    for actor in Pipeline(model, Policy(), Permission(True)).chains[modality]:
        messages = [out for each in messages for out in actor.stage.handle(each)]
    return np.array([(m.time_s, *m.scores) for m in messages if getattr(m, "scores", ())])


def cut(model, recording, cues):
    """Each cue's name, and the scores around it."""
    span_s = model.beat().span_s if model.kind.act == "beats" else (0.0, 6.0)
    steps = {modality: scores(model, recording, modality) for modality in model.sensors}
    for cue in cues:
        around = {}
        for modality, own in steps.items():
            around[modality] = own[slice(*np.searchsorted(own[:, 0], np.add(span_s, cue.time_s)))]
            around[modality] = around[modality] - cue.time_s * np.eye(own.shape[1])[0]
        yield cue.name, around


def trials(model, suite, case):
    """The trials of a case's test runs, by command."""
    found = defaultdict(list)
    for recording in map(cases.load, case.test):
        cues = cues_of(recording.markers, suite.cues, recording.end_s)
        for name, around in cut(model, recording, cues):
            if name != REST or not model.nirs:
                found[name].append(around)
        if model.nirs:
            resting = cases.at_rest(recording, ScoreSheet(cues, (0, recording.end_s), 6.0))
            asked = [cue for cue in cues if cue.name != REST]
            found[REST] += [around for _, around in cut(model, resting, asked)]
    return found


def checks(model, by_command):
    """For each check: what the wearer did, the advice, and the number of prompts."""
    good = [model.commands[at] for at in model.deliberate.good_targets(len(model.commands))]
    wearers = [("attempts", []), ("rest", good)]
    wearers += [("one dead", [name]) for name in good if len(good) > 1]
    for kind, dead in wearers:
        for first in range(len(by_command[REST if dead else good[0]])):
            queues = {name: islice(cycle(own), first, None) for name, own in by_command.items()}
            queues |= dict.fromkeys(dead, queues[REST])
            check, cues = checked(model, lambda name, queues=queues: next(queues[name]))
            yield kind, check.advice, len(cues)


def report(results):
    """`results` holds the advice and the prompts of each check, under a title."""
    for title, own in sorted(results.items()):
        advice, prompts = Counter(each for each, _ in own), [count for _, count in own]
        shares = (f"{name} {count / len(own):.1%}" for name, count in advice.most_common())
        print(f"{title}: {len(own)} checks;", ", ".join(shares), end="; ")
        print(f"prompts: median {median(prompts):g}, 9 in 10 by {np.quantile(prompts, 0.9):.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", default=USUAL)
    for name in parser.parse_args().suites:
        suite, results = SUITES[name], defaultdict(list)
        for case in suite.cases:
            options = Options(suite.paradigm, cues=suite.cues)
            model = trainer.train([*map(cases.load, case.train)], options)
            for kind, *result in checks(model, trials(model, suite, case)):
                results[f"{name}, {kind}"].append(result)
                if kind == "attempts":
                    results[f"{name}, {kind} of person {case.person}"].append(result)
        report(results)


if __name__ == "__main__":
    main()
