"""The morning check: a few prompts, to see whether the model still fits the wearer today."""

import random
import statistics
from collections.abc import Awaitable, Callable, Sequence
from typing import Literal

import numpy as np
import trio

from actors.decoding.accumulator import beat_scores, deviations, levels_of
from protocols.arrays import Array
from protocols.messages import Cue, Evidence, Modality
from protocols.model import Model

Advice = Literal["go", "top-up", "calibrate", "contacts", "again", "unfinished"]

# Of the level that adds nothing to a deliberate act: about half of this wearer's usual attempt.
_GOOD, _SOME = 1.0, 0.35
_CHECK_S, _PROMPTS = 60.0, (4, 6)
_SETTLE_S = 5.0
_LOOK_S, _LOOK_EVERY_S, _LOOK_COUNTS_S = 5.0, 9.0, (2.5, 5.5)


def strength(model: Model, eeg: Array, nirs: Array, cue: Cue) -> float | None:
    """How strong a prompted attempt was, where 1 is just enough. None if artefacts hid it.

    `eeg` and `nirs` are `[step, (time, score...)]`.
    """
    deliberate = model.require_deliberate("the morning check")
    if model.kind.act == "beats":
        during, blood = beat_scores(model.beat(), cue.time_s, eeg, nirs, model.step_s)
        cusum = deliberate.setting.cusum_for(has_nirs=blood is not None)
    else:
        times_s, blood, cusum = eeg[:, 0] if len(eeg) else eeg, None, deliberate.setting.cusum
        first, last = np.searchsorted(times_s, np.add(_LOOK_COUNTS_S, cue.time_s))
        during = eeg[first:last, 1:].mean(axis=0) if last > first else None
    if (levels := levels_of(cusum.fusion, during, blood)) is None:
        return None
    found = deviations(levels, cusum)[model.commands.index(cue.name)]
    return max(-cusum.cap, min(cusum.cap, found)) / cusum.drift


def advise(strengths: Sequence[float | None]) -> Advice:
    seen = [each for each in strengths if each is not None]
    if len(seen) <= len(strengths) / 2:
        return "again"
    mean = statistics.fmean(seen)
    return "go" if mean >= _GOOD else "top-up" if mean >= _SOME else "calibrate"


def timing(model: Model, beat_s: float = 0.0) -> tuple[int, float, float]:
    """How many prompts there are, how long each lasts, and the time from one to the next.

    `beat_s` is the period to which the carer has slowed the beat.
    """
    model.require_deliberate("the morning check")
    cue_s, period_s = _LOOK_S, _LOOK_EVERY_S
    if model.kind.act == "beats":
        cue_s, period_s = model.beat(beat_s).attempt_s, model.beat(beat_s).period_s
    return int(np.clip(_CHECK_S // period_s, *_PROMPTS)), cue_s, period_s


class MorningCheck:
    """One check. Whoever runs it passes the decoders' `Evidence` to `hear`."""

    def __init__(self, model: Model, beat_s: float) -> None:
        self.model = model
        self.total, self._cue_s, self._period_s = timing(model, beat_s)
        self.begun_s = trio.current_time()
        self.strengths: list[float | None] = []
        self.advice: Advice | None = None
        self.trouble = ""  # that has left it unfinished
        self._steps: dict[Modality, list[tuple[float, ...]]] = {"eeg": [], "nirs": []}

    def hear(self, evidence: Evidence) -> None:
        if evidence.scores and self.advice is None:
            self._steps[evidence.modality].append((evidence.time_s, *evidence.scores))

    async def run(self, prompt: Callable[[Cue], Awaitable[None]]) -> Advice:
        assert self.model.deliberate is not None
        good = self.model.deliberate.good_targets(len(self.model.commands))
        commands = [self.model.commands[at] for at in random.sample(good, len(good))]
        await trio.sleep(_SETTLE_S)
        for number in range(self.total):
            cue = Cue(trio.current_time(), self._cue_s, commands[number % len(commands)])
            await prompt(cue)
            await trio.sleep_until(cue.time_s + self._period_s)
            eeg, nirs = map(np.array, self._steps.values())
            self.strengths.append(strength(self.model, eeg, nirs, cue))
        return advise(self.strengths)
