"""The morning check on real trials that the model did not see, and on trials of rest.

    python -m tests.benchmarks.morning

Each person's first case is used. A check is so many consecutive trials of its first test run (for
`days`, of each later day's). Trials of rest stand for a model that has stopped working.
"""

from collections import Counter, defaultdict
from itertools import cycle

import numpy as np

from actors.arbiter.permission import Permission, Policy
from device.calibration import morning
from device.live.pipeline import Pipeline
from device.training import trainer
from device.training.training_set import Options
from protocols.messages import Cue
from tests.benchmarks import cases
from tests.benchmarks.suites import SUITES


def scores(model, recording):
    messages = [message for _, message in recording.eeg.messages(5.0)]
    for actor in Pipeline(model, Policy(), Permission(True)).chains["eeg"]:
        messages = [out for each in messages for out in actor.stage.handle(each)]
    return np.array([(m.time_s, *m.scores) for m in messages if getattr(m, "scores", ())])


def checks(model, recording):
    eeg, (count, *_) = scores(model, recording), morning.timing(model)
    asked = [model.commands[at] for at in model.deliberate.good_targets(len(model.commands))]
    rests = (cue for cue in recording.markers if cue.name == "rest")
    for kind, cues in (
        ("attempts", [cue for cue in recording.markers if cue.name in asked]),
        ("rest", [Cue(cue.time_s, cue.duration_s, name) for cue, name in zip(rests, cycle(asked))]),
    ):
        strengths = [morning.strength(model, eeg, np.empty(0), cue) for cue in cues]
        for at in range(0, len(strengths) - count + 1, count):
            yield kind, morning.advise(strengths[at : at + count])


def main():
    totals = defaultdict(Counter)
    for name in ("grasp", "days", "ssvep"):
        for case in SUITES[name].cases[::2]:
            model = trainer.train([*map(cases.load, case.train)], Options(SUITES[name].paradigm))
            found = Counter(
                each for run in case.test[::5] for each in checks(model, cases.load(run))
            )
            print(name, case.person, dict(found), flush=True)
            for (kind, advice), count in found.items():
                totals[SUITES[name].paradigm, kind][advice] += count
    for key, counts in totals.items():
        print(*key, dict(counts))


if __name__ == "__main__":
    main()
