"""Setting up the deliberate act of flicker: a longer look.

Only the EEG counts. Blood flow would arrive after the look is over.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from actors.arbiter.accumulator import Accumulator
from device.scoring import Activation, Tally
from device.training import run_length, verdict
from device.training.folds import IDLE
from device.training.long_rest import centre_and_spread
from device.training.merging import Merged
from device.training.methods.method import UNUSED, Method
from protocols.model.deliberate import Cusum, Deliberate, DeliberateSetting
from protocols.model.gate import Fusion

# The run length is worked out for steps of a whole window, and of any strength. The accumulator
# is stricter than that, as if the scores had only this share of their spread.
REAL_SPREAD = 0.85
LONG_TAILED_SPREAD = 1.4  # a ratio of powers strays as far as Gaussian noise of this size
MOST_DRIFT = 1.9  # deviations. A higher drift refuses a weak look, which would fire too late

_CAP = 5.0
_LEAST_DRIFT, _DRIFT_SHARE = 0.75, 0.7  # of a look's level
_LEAST_THRESHOLD = 0.5


def fit(method: Method, merged: Merged, budgets: Sequence[float]) -> Deliberate:
    """`merged` has the EEG alone."""
    fusion, targets = Fusion(np.ones(1), UNUSED), len(merged.lesson.commands)
    zero, spread = centre_and_spread(merged.eeg[merged.phases == IDLE])
    looks = merged.eeg[merged.phases >= 0, merged.phases[merged.phases >= 0].astype(int)]
    drift = float(np.clip((looks.mean() - zero) / spread * _DRIFT_SHARE, _LEAST_DRIFT, MOST_DRIFT))
    # Scores from windows that do not overlap are independent, so a window's length is one step.
    window_s = method.eeg_features.history_s
    steps_per_hour = targets * 3600 / window_s
    noise = LONG_TAILED_SPREAD if method.long_tailed else REAL_SPREAD

    def mean_run(threshold: float) -> float:
        return run_length.mean_run(threshold / window_s, drift, _CAP, noise)

    settings, threshold = [], 0.0
    for budget in sorted(budgets, reverse=True):
        least = run_length.threshold_for(steps_per_hour / budget, _LEAST_THRESHOLD, mean_run)
        cusum = Cusum(fusion, zero, spread, drift, _CAP, max(least, 1.05 * threshold))
        while (tally := _rehearsed(merged, cusum)).false > budget * (tally.idle_s / 3600 + 0.5):
            cusum = structs.replace(cusum, threshold=1.1 * cusum.threshold)
        threshold = cusum.threshold
        rate = steps_per_hour / mean_run(threshold)
        expected = verdict.judge_deliberate(
            seconds=tally.delay_s,
            beats=None,
            hit=tally.hits / tally.cues,
            wrong=tally.wrong / tally.cues,
            false_per_hour=rate,
            false=tally.false,
            minutes=tally.idle_s / 60,
        )
        settings.append(DeliberateSetting(budget, cusum, None, expected))
    return Deliberate(
        None, tuple(settings[::-1]), budgets.index(merged.lesson.options.false_per_hour)
    )


def _rehearsed(merged: Merged, cusum: Cusum) -> Tally:
    """The arbiter's own accumulator, run over the out-of-fold scores."""
    tally, step_s = Tally(), merged.step_s
    for run, times_s, scores, _ in merged.runs:
        add = Accumulator().add_look
        steps = zip(times_s.tolist(), scores.tolist(), strict=True)
        fired = ((time_s, add(time_s, levels, cusum, step_s)) for time_s, levels in steps)
        found = [Activation(t, merged.lesson.commands[at]) for t, at in fired if at is not None]
        tally.add(run.sheet(merged.grace_s), found)
    return tally
