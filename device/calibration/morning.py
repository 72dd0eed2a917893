"""The morning check, which prompts the wearer until it is sure whether each command works today.

Each command has its own sequential test. The test compares rest with an attempt of twice the level
that is just enough. So clear attempts end the check soon, and doubtful ones make it longer.
"""

import math
import random
import statistics
from collections.abc import Awaitable, Callable, Collection, Sequence
from typing import Literal

import numpy as np
import trio

from actors.decoding.accumulator import beat_scores, deviations, levels_of
from protocols.arrays import Array
from protocols.messages import Cue, Evidence, Modality
from protocols.model import Model
from protocols.model.deliberate import BLOOD_SETTLES_S, Cusum

Advice = Literal["go", "top-up", "calibrate", "contacts", "again", "unfinished"]
_Outcome = Literal["passed", "weak", "hidden", "open"]

# In deviations at rest. A weak calibration has a lower drift, but an act at that level takes
# minutes, and rest reaches it too often.
_LEAST_ENOUGH = 0.9
_SURE = math.log(100)  # log-odds, either way
_MOST_FROM_ONE = 0.6 * _SURE  # so that no single accident decides
_WORTH_A_TOP_UP = 0.35  # the mean strength of the weakest command
_MOST_PROMPTS, _MOST_EACH_OF_MANY = 24, 6
_MOST_HIDDEN = 4
_SETTLE_S = 5.0
_LOOK_S, _LOOK_EVERY_S, _LOOK_COUNTS_S = 5.0, 9.0, (2.5, 5.5)


def strength(model: Model, eeg: Array, nirs: Array, cue: Cue) -> float | None:
    """Return a prompted attempt's strength (1 is just enough), or None if artefacts hid it.

    It is negative if the attempt would have counted towards another command.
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
    found, enough = deviations(levels, cusum), _enough(cusum)
    level = found[model.commands.index(cue.name)]
    if max(found) > max(level, enough):
        level = -max(found)
    return max(-cusum.cap, min(cusum.cap, level)) / enough


def _enough(cusum: Cusum) -> float:
    """Return the level that an attempt has to exceed, in deviations at rest."""
    return max(cusum.drift, _LEAST_ENOUGH)


def _seen(strengths: Sequence[float | None]) -> list[float]:
    return [each for each in strengths if each is not None]


class MorningCheck:
    """One morning check. The caller must pass the decoders' `Evidence` to `hear`.

    `beat_s` is the period to which the carer has slowed the beat. Every command is checked, except
    flicker targets that a board does not use. Those are checked only if they are `needed` by an
    output.
    """

    def __init__(self, model: Model, beat_s: float, needed: Collection[str] = ()) -> None:
        deliberate = model.require_deliberate("the morning check")
        good = deliberate.good_targets(len(model.commands))
        self._by_command: dict[str, list[float | None]] = {
            name: [] for at, name in enumerate(model.commands) if at in good or name in needed
        }
        self._most_each = max(_MOST_PROMPTS // len(self._by_command), _MOST_EACH_OF_MANY)
        self._odds_per_strength = 2 * _enough(deliberate.setting.cusum) ** 2
        self._cue_s, self._period_s = _LOOK_S, _LOOK_EVERY_S
        if model.kind.act == "beats":
            # Each attempt is judged by itself, so the blood of the last one has to settle first.
            self._cue_s = model.beat().attempt_s
            apart_s = self._cue_s + BLOOD_SETTLES_S if model.nirs else 0.0
            self._period_s = max(model.beat(beat_s).period_s, apart_s)
        self._steps: dict[Modality, list[tuple[float, ...]]] = {"eeg": [], "nirs": []}
        self.model = model
        self.total = self._most_each * len(self._by_command)  # the most prompts there can be
        self.begun_s = trio.current_time()
        self.strengths: list[float | None] = []  # one for each prompt that is done
        self.weak: list[str] = []  # the commands that failed, set at the end of the check
        self.advice: Advice | None = None
        self.trouble = ""  # why the check was left unfinished

    def hear(self, evidence: Evidence) -> None:
        if evidence.scores and self.advice is None:
            self._steps[evidence.modality].append((evidence.time_s, *evidence.scores))

    async def run(self, prompt: Callable[[Cue], Awaitable[None]]) -> Advice:
        """Prompt in rounds, each with the commands that are still in doubt, and give the advice."""
        await trio.sleep(_SETTLE_S)
        while doubtful := self._commands("open"):
            for command in random.sample(doubtful, len(doubtful)):
                await self._ask(command, prompt)
                if self._commands("hidden"):
                    return "again"
        self.weak = self._commands("weak")
        if not self.weak:
            return "go"
        weakest = min(statistics.fmean(_seen(self._by_command[name])) for name in self.weak)
        return "top-up" if weakest >= _WORTH_A_TOP_UP else "calibrate"

    async def _ask(self, command: str, prompt: Callable[[Cue], Awaitable[None]]) -> None:
        cue = Cue(trio.current_time(), self._cue_s, command)
        await prompt(cue)
        await trio.sleep_until(cue.time_s + self._period_s)
        eeg, nirs = map(np.array, self._steps.values())
        self.strengths.append(strength(self.model, eeg, nirs, cue))
        self._by_command[command].append(self.strengths[-1])

    def _commands(self, outcome: _Outcome) -> list[str]:
        return [name for name, own in self._by_command.items() if self._outcome(own) == outcome]

    def _outcome(self, strengths: Sequence[float | None]) -> _Outcome:
        """Return what one command's prompts show so far.

        A command that is still in doubt after its last prompt counts as weak.
        """
        seen, is_last = _seen(strengths), len(strengths) >= self._most_each
        if (hidden := len(strengths) - len(seen)) >= len(seen):
            return "hidden" if hidden >= _MOST_HIDDEN or is_last else "open"
        gains = self._odds_per_strength * (np.array(seen) - 1)
        log_odds = gains.clip(-_MOST_FROM_ONE, _MOST_FROM_ONE).sum()
        if log_odds >= _SURE:
            return "passed"
        return "weak" if log_odds <= -_SURE or is_last else "open"
