"""Setting up the deliberate act of flicker: a longer look.

Only the EEG counts. Blood flow would arrive after the look is over.
"""

import statistics
from collections.abc import Sequence

import numpy as np
from msgspec import structs

from actors.decoding.accumulator import Accumulator
from device.judging.scoring import Activation, chance_hits, count
from device.training import run_length, verdict
from device.training.folds import IDLE
from device.training.long_rest import centre_and_spread
from device.training.methods.method import UNUSED, Method
from device.training.pairing import PairedScores
from device.training.threshold import steps_of
from protocols.model.deliberate import Cusum, Deliberate, DeliberateSetting
from protocols.model.gate import Fusion


def fit(method: Method, paired: PairedScores, budgets: Sequence[float]) -> Deliberate:
    """Fit the deliberate act for each budget in false acts an hour. `paired` has only the EEG."""
    tuning = method.tuning
    fusion, targets = Fusion(np.ones(1), UNUSED), len(paired.commands)
    zero, spread = centre_and_spread(paired.eeg[paired.phases == IDLE])
    looks = paired.eeg[paired.phases >= 0, paired.phases[paired.phases >= 0].astype(int)]
    level = (looks.mean() - zero) / spread
    drift = float(np.clip(level * tuning.look_drift_share, *tuning.look_drift))
    # Scores from windows that do not overlap are independent, so a window's length is one step.
    window_s = method.eeg_features.history_s
    steps_per_hour = targets * 3600 / window_s

    def mean_run(threshold: float) -> float:
        return run_length.mean_run(threshold / window_s, drift, tuning.look_cap, tuning.look_spread)

    settings, threshold = [], 0.0
    for budget in sorted(budgets, reverse=True):
        run = steps_per_hour / budget
        least = run_length.threshold_for(run, tuning.least_look_threshold, mean_run)
        cusum = Cusum(fusion, zero, spread, drift, tuning.look_cap, max(least, 1.05 * threshold))
        while True:
            tally = count(paired.sheets, found := _rehearsed(paired, cusum))
            if tally.false <= budget * (tally.idle_s / 3600 + 0.5):
                break
            cusum = structs.replace(cusum, threshold=1.1 * cusum.threshold)
        threshold = cusum.threshold
        chance = chance_hits(paired.sheets, found) / tally.cues
        expected = verdict.judge_deliberate(
            is_above_chance=verdict.exceeds_luck(tally, chance),
            seconds=tally.delay_s,
            beats=None,
            hit=tally.hits / tally.cues,
            wrong=tally.wrong / tally.cues,
            false_per_hour=steps_per_hour / mean_run(threshold),
            false=tally.false,
            minutes=tally.idle_s / 60,
        )
        hits = ([hit for asked, hit in tally.outcomes if asked == name] for name in paired.commands)
        shares = tuple(statistics.fmean(own or [False]) for own in hits)
        expected = structs.replace(expected, target_hits=shares)
        settings.append(DeliberateSetting(budget, cusum, None, expected))
    chosen = budgets.index(paired.training_set.options.false_per_hour)
    return Deliberate(None, tuple(settings[::-1]), chosen)


def _rehearsed(paired: PairedScores, cusum: Cusum) -> list[list[Activation]]:
    """Return each run's acts, by running the arbiter's accumulator over the out-of-fold scores."""
    found, step_s = [], paired.step_s
    for _, times_s, scores, _ in paired.runs:
        add = Accumulator().add_look
        fired = ((t, add(t, levels, cusum, step_s)) for t, levels in steps_of(times_s, scores))
        found.append([Activation(t, paired.commands[at]) for t, at in fired if at is not None])
    return found
