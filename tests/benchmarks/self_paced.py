"""`auto` on the real recordings, beyond what `results` says.

    python -m tests.benchmarks.self_paced [CURVE.png]

It gives the curve of hits against false activations between cues, and the cost.
"""

import sys
import time

import numpy as np
from matplotlib.figure import Figure

from actors.arbiter.intent import IntentReader, IntentState
from actors.arbiter.permission import Permission, Policy
from actors.runtime.mailbox import Mailbox
from device.judging.scoring import Activation
from device.live.pipeline import Pipeline
from device.training import trainer
from protocols.messages import Evidence, Gap
from tests.benchmarks import cases

SUITES = (
    *("ssvep", "nirs-switch", "eeg-switch", "eeg-motor"),
    *("hybrid-switch", "hybrid-switch-eeg", "hybrid-motor", "hybrid-motor-eeg"),
)


def evidence(recording, model):
    """Both decoders' evidence in order of time, which is the same at every sensitivity."""
    pipeline, inbox = Pipeline(model, Policy(), Permission(True)), Mailbox(10**6, Gap("eeg", ""))
    for modality, chain in pipeline.chains.items():
        chain[-1].outlet.connect(inbox, Evidence)
        for _, message in getattr(recording, modality).messages(5.0):
            pipeline.inlets[modality].post(message)
            for actor in chain:
                while actor.inbox:
                    actor.step()
    return sorted((inbox.take() for _ in range(len(inbox))), key=lambda each: each.time_s)


def holds(steps, model):
    """Each activation, and when its hold ends."""
    reader, state, found = IntentReader(model), IntentState(), []
    for step in steps:
        if step.modality != model.lead:
            state.nirs.append(step)
            continue
        if (pressed := reader.read(state, step).pressed) is not None:
            found.append([Activation(step.time_s, model.commands[pressed]), step.time_s])
        if state.holding is not None:
            found[-1][1] = step.time_s + 0.1
    return found


def measure(trained):
    model, found = trained.model, {"curve": {}, "speeds": []}
    for recording, sheet in trained.tests:
        begun_s = time.process_time()
        cases.activations(recording, model)
        found["speeds"].append(recording.end_s / (time.process_time() - begun_s))
        steps = evidence(recording, model)
        for budget in trainer.BUDGETS:
            own = [activation for activation, _ in holds(steps, model.tuned(budget))]
            found["curve"].setdefault(budget, []).append((sheet, own))
    return found | {"training_s": trained.training_s}


def report(suite, results):
    """Prints, and returns the curve's false activations a minute and hits less wrong commands."""
    print(suite)
    curve = []
    for budget in trainer.BUDGETS:
        tally = cases.summed(run for each in results for run in each["curve"][budget])
        curve.append((60 * tally.false / tally.idle_s, (tally.hits - tally.wrong) / tally.cues))
        print(f"  budget {budget:<4g} {cases.line(tally)}")
    slowest = min(speed for each in results for speed in each["speeds"])
    training_s = max(each["training_s"] for each in results)
    print(f"  training {training_s:.1f} s, replay {slowest:.0f} times real time")
    return curve


def main():
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    for suite, results in cases.for_each(measure, SUITES).items():
        curve = np.array(report(suite, results))
        (drawn,) = axes.plot(*curve.T, ".--" if suite.endswith("-eeg") else ".-", label=suite)
        axes.plot(*curve[trainer.BUDGETS.index(1.0)], "o", color=drawn.get_color())
    axes.set(
        xlabel="False activations an idle minute",
        ylabel="Hits less wrong commands",
        xlim=0,
        ylim=(0, 1),
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper")
    for path in sys.argv[1:]:
        figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()
