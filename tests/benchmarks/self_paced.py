"""`auto` on the real recordings, beyond what the scorer says.

    python -m tests.benchmarks.self_paced [CURVE.png]

It gives the curve of hits against false activations, the verdict beside the outcome, false
activations with no attempts at all, and the cost.
"""

import sys
import time
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from actors.arbiter.intent import IntentReader, IntentState
from actors.arbiter.permission import Permission, Policy
from actors.mailbox import Mailbox
from device.pipeline import Pipeline
from device.scoring import Activation
from device.training import trainer
from protocols.messages import Evidence, Gap
from tests.benchmarks import cases


def evidence(recording, model):
    """Both decoders' evidence in order of time, which is the same at every sensitivity."""
    pipeline, inbox = Pipeline(model, Policy(), Permission(True), 0), Mailbox(10**6, Gap("eeg", ""))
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
    model, found = trained.model, {"curve": {}, "at_rest": [], "speeds": []}
    for recording, sheet in trained.tests:
        begun_s = time.process_time()
        cases.activations(recording, model)
        found["speeds"].append(recording.end_s / (time.process_time() - begun_s))
        steps, resting = (
            evidence(recording, model),
            evidence(cases.at_rest(recording, sheet), model),
        )
        for budget in trainer.BUDGETS:
            own = [activation for activation, _ in holds(steps, model.tuned(budget))]
            quiet = len(holds(resting, model.tuned(budget)))
            found["curve"].setdefault(budget, []).append(
                ((sheet, own), quiet, recording.end_s / 60)
            )
    return found | {"verdict": model.verdict, "training_s": trained.training_s}


def report(suite, results):
    """Prints, and returns the curve's false activations a minute and hits less wrong commands."""
    print(suite)
    curve = []
    for budget in trainer.BUDGETS:
        scored, quiet, minutes = zip(
            *(run for each in results for run in each["curve"][budget]), strict=True
        )
        tally = cases.summed(scored)
        curve.append((60 * tally.false / tally.idle_s, (tally.hits - tally.wrong) / tally.cues))
        print(f"  budget {budget:<4g} {cases.line(tally)}; at rest {sum(quiet) / sum(minutes):.2f}")
    tallies = [cases.summed(run[0] for run in each["curve"][1.0]) for each in results]
    pairs = [(each["verdict"], tally) for each, tally in zip(results, tallies, strict=True)]
    facts = {
        "hits": [v.hit for v, _ in pairs],
        "error of hits": [abs(v.hit - t.hits / t.cues) for v, t in pairs],
        "wrong": [v.wrong for v, _ in pairs],
        "false": [v.false_per_minute for v, _ in pairs],
        "within the bound": [60 * t.false / t.idle_s <= v.false_bound for v, t in pairs],
        "rightly judged": [v.usable == (t.hits - t.wrong >= t.cues / 2) for v, t in pairs],
    }
    print("  verdict:", *(f"{name} {fmean(own):.2f};" for name, own in facts.items()))
    slowest = min(speed for each in results for speed in each["speeds"])
    training_s = max(each["training_s"] for each in results)
    print(f"  training {training_s:.1f} s, replay {slowest:.0f} times real time")
    return curve


def main():
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    for suite, results in cases.for_each(measure).items():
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
