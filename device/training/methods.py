"""The methods. A new one is a module with `train(lesson, done)`, and a line in `METHODS`."""

import importlib
from collections.abc import Callable, Sequence

from device.training.lesson import Lesson, Options
from protocols.model import Model, Verdict
from protocols.recordings import Recording

METHODS = {"auto": "device.training.auto"}


def train(
    recordings: Sequence[Recording],
    options: Options,
    method: str = "auto",
    progress: Callable[[float], None] = lambda _: None,
) -> Model:
    """Learn a model. `progress` is told the share that is done."""
    lesson = Lesson(recordings, options)
    streams = [stream for each in recordings for stream in (each.eeg, each.nirs) if stream]
    total_s, done_s = sum(stream.seconds for stream in streams), 0.0

    def done(seconds: float) -> None:
        nonlocal done_s
        done_s += seconds
        progress(0.9 * done_s / total_s)

    model: Model = importlib.import_module(METHODS[method]).train(lesson, done)
    return model


def explain(verdict: Verdict) -> str:
    """The verdict in plain words."""
    delay = "none" if verdict.delay_s is None else f"{verdict.delay_s:.1f} s (median)"
    lines = [
        f"Expected, from {verdict.cues} trials that the classifier had not seen:",
        f"  hits               {verdict.hit:.0%} (chance gives {verdict.chance:.0%})",
        f"  wrong commands     {verdict.wrong:.0%}",
        f"  delay              {delay}",
        f"  false activations  {verdict.false_per_minute:.2f} a minute; as we saw only "
        f"{verdict.idle_minutes:.1f} idle minutes, it may be up to {verdict.false_bound:.2f}",
    ]
    if verdict.usable:
        return "\n".join([*lines, "Control is usable."])
    advice = "Check the contact of the electrodes and optodes, and record more trials."
    if verdict.hit + verdict.wrong >= 0.5 and verdict.wrong > verdict.hit / 3:
        advice = "Attempts are noticed but confused. Try fewer commands, or --paradigm switch."
    tip = "Ask the person to really attempt the movement, or try another paradigm."
    return "\n".join([*lines, "Control is not usable.", f"  {advice}", f"  {tip}"])
