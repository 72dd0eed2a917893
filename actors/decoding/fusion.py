"""Turn each modality's recent scores into a level for each command.

The arbiter does this for one step at a time, and training for a whole run at once.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from actors.decoding import heads
from protocols.arrays import Array
from protocols.model.gate import Boost, Fusion, Joint, Rule, Split, Sum, Trough

NO_SCORES = np.empty((0, 0))


def extended(history: Array, scores: tuple[float, ...], steps: int) -> Array:
    """Append these scores to a `[step, score]` history, and return its last `steps` rows."""
    newest = np.array([scores])
    return np.concatenate([history, newest])[-steps:] if len(history) else newest


def latest_levels(fusion: Fusion, eeg: Array, nirs: Array) -> list[float]:
    """Return each command's level now, from each modality's history as `[step, score]`."""
    quick, slow = _latest_sum(fusion.eeg_kernel, eeg), _latest_sum(fusion.nirs_kernel, nirs)
    if trough := fusion.trough:
        lowest = max(np.minimum.reduce(_lows(trough, eeg)[-trough.steps :]), trough.deepest)
        quick = quick - np.add.reduce(fusion.eeg_kernel) * lowest
    return list(combine(fusion.rule, quick, slow)[0].tolist())


def all_levels(fusion: Fusion, eeg: Array, nirs: Array) -> Array:
    """Return `[step, command]`: what `latest_levels` would give after each step."""
    quick, slow = all_sums(fusion.eeg_kernel, eeg), all_sums(fusion.nirs_kernel, nirs)
    if trough := fusion.trough:
        lowest = sliding_window_view(_lows(trough, eeg), trough.steps).min(axis=1)
        quick = quick - fusion.eeg_kernel.sum() * lowest.clip(trough.deepest)[:, None]
    return combine(fusion.rule, quick, slow)


def _lows(trough: Trough, scores: Array) -> Array:
    """Return the short mean of all scores at each step, preceded by a trough of usual values."""
    kernel, usual = _trough_arrays(trough)
    means = np.convolve(np.add.reduce(scores, 1) / scores.shape[1], kernel)
    means = means[trough.mean_steps - 1 : len(scores)]
    return np.concatenate([usual[: trough.steps - 1 + len(scores) - len(means)], means])


@lru_cache(maxsize=8)
def _trough_arrays(trough: Trough) -> tuple[Array, Array]:
    kernel = np.full(trough.mean_steps, 1 / trough.mean_steps)
    return kernel, np.full(trough.steps + trough.mean_steps, trough.usual)


def all_sums(kernel: Array, scores: Array) -> Array:
    """Return `[step, score]`: the weighted sum of the history at each step."""
    if not kernel.size:
        return scores[:, :0]
    columns = (np.ones(len(scores)), *scores.T)
    weight, *sums = (np.convolve(column, kernel[::-1])[: len(scores)] for column in columns)
    return np.asarray(np.column_stack(sums) * (kernel.sum() / weight[:, None]))


def _latest_sum(kernel: Array, history: Array) -> Array:
    """Return the weighted sum of a history, as `[1, score]`.

    A short history is scaled up to a whole one, so an attempt under way never looks like rest.
    """
    if not kernel.size:
        return np.empty((1, 0))
    weights = kernel[-len(history) :]
    total: Array = weights[None] @ history[-len(kernel) :]
    return total if len(weights) == len(kernel) else total * (kernel.sum() / weights.sum())


def combine(rule: Rule, eeg: Array, nirs: Array) -> Array:
    """Return `[step, command]` from each modality's `[step, score]`, which is empty if unused."""
    match rule:
        case Sum():
            return eeg + nirs if eeg.shape[1] and nirs.shape[1] else eeg if eeg.shape[1] else nirs
        case Split():
            scores = np.hstack([eeg, nirs])
            which = heads.scores(rule.which, scores)
            return np.asarray(heads.scores(rule.whether, scores) + _behind(which))
        case Boost():
            alpha = rule.theta * np.abs(eeg[:, :3]).mean(axis=1, keepdims=True)
            active = rule.drive is None or nirs[:, [rule.drive]] > 0
            return np.asarray(eeg[:, :2] - eeg[:, [2]] + np.where(active, alpha, -alpha))
        case Joint():
            onset, offset = nirs[:, [0]] > rule.onset, nirs[:, [1]] > rule.offset
            lifted = np.maximum(eeg, rule.lift + _behind(eeg))
            return np.where(onset == offset, eeg, np.where(onset, lifted, np.minimum(eeg, 0)))


def _behind(scores: Array) -> Array:
    """Return how far each score is behind the best one."""
    return np.asarray(scores - scores.max(axis=1, keepdims=True))
