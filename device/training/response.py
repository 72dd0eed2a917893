"""Learning the blood's response to one attempt, for the board's answers and for waking.

A vector autoregression whitens the changes of haemoglobin. What it cannot predict is taken to be
noise plus the sum of the responses to all attempts, so the trials may overlap.
"""

import math
from collections.abc import Sequence

import numpy as np
from sklearn.covariance import shrunk_covariance

from actors.decoding.blood import surprises
from device.training import folds, ignored
from device.training.series import Details
from device.training.training_set import Run
from device.training.tuning import Tuning
from protocols.arrays import Array
from protocols.model.response import CHANGES, TICK_S, Response

_FOLDS = 5
_RIDGE = 1e-3
_RUNS_APART_S = 1e6
_MOST_YES = 5.0  # in deviations; a limit, because daily use is less clear than a calibration


def fit(
    runs: Sequence[Run], all_details: Sequence[Details], attempt_s: float, tuning: Tuning
) -> Response:
    """Return the response, scaled by how well it fits out of fold."""
    starts_s = [(at * _RUNS_APART_S, run) for at, run in enumerate(runs)]  # on one clock
    found = [*map(ticks_of, runs, all_details)]
    times_s = np.concatenate([at * _RUNS_APART_S + own_s for at, (own_s, _) in enumerate(found)])
    changes = np.array([row for _, own in found for row in own])
    yes_s = np.array([at_s + cue.time_s for at_s, run in starts_s for cue in run.trials])
    no_s = [at_s + each for at_s, run in starts_s for each in ignored.prompts_s(run, attempt_s)]
    attempted, passed = (_design(times_s, own, tuning) for own in (yes_s, no_s))
    if np.count_nonzero(attempted.any(axis=1)) * TICK_S < ignored.FEWEST * tuning.response_s / 2:
        raise folds.TooLittleSignal
    whitener = _whitener(changes, attempted, tuning)
    white, weights = surprises(whitener, changes)

    # For each fold, the response that the other folds show.
    edges_s = [own[0] for own in np.array_split(np.sort(yes_s), _FOLDS)[1:] if len(own)]
    fold = np.searchsorted(edges_s, times_s)
    shapes = []
    for number in range(_FOLDS):
        shape, axes = _response(attempted, white, weights * (fold != number), tuning)
        shapes.append(shape @ axes.T)

    def expected(design: Array, ticks: Array | slice = slice(None)) -> Array:
        own = fold[ticks, None]
        return np.asarray(sum((design * (own == n)) @ shape for n, shape in enumerate(shapes)))

    # How large a "yes" and a "no" are, as multiples of that response.
    both = np.stack([expected(attempted), expected(passed)])
    gram = np.einsum("atd,btd,t->ab", both, both, weights) + 1e-9 * np.eye(2)
    sizes = np.linalg.solve(gram, np.einsum("atd,td,t->a", both, white, weights))
    left = (white - np.tensordot(sizes, both, 1)) * weights[:, None]
    misses, energies = [], []
    for beat_s in (*yes_s, *no_s):
        ticks = slice(*np.searchsorted(times_s, (beat_s, beat_s + tuning.response_s)))
        own = expected(_design(times_s[ticks], [beat_s], tuning), ticks)
        misses.append((own * left[ticks]).sum())
        energies.append(np.square(own).sum(axis=1) @ weights[ticks])
    energy = np.mean(energies) + 1e-30
    noise = max(np.square(misses).mean() / energy, energy * (sizes[0] / _MOST_YES) ** 2, 1e-9)
    errors = sizes / np.sqrt(noise * np.linalg.inv(gram).diagonal())
    yes = sizes[0] * ignored.credit(errors[0], tuning)
    no = sizes[1] * ignored.credit(abs(errors[1]), tuning)  # the prompt can have its own response

    shape, axes = _response(attempted, white, weights, tuning)
    lags_s = np.arange(0, tuning.response_s + TICK_S / 2, TICK_S)
    response = _design(lags_s, [0.0], tuning) @ shape * yes / math.sqrt(noise)
    prompted = float(np.clip(no / yes, -1, 1)) if yes else 0.0
    return Response(whitener, axes / math.sqrt(noise), response, prompted)


def ticks_of(run: Run, details: Details) -> tuple[Array, Array]:
    """Return the times and the changes of a run's ticks, as the live device would count them."""
    times_s, changes = [-math.inf], []
    spoilt = folds.within(np.array([time_s for time_s, _ in details]), run.holes, CHANGES * TICK_S)
    for (time_s, detail), out in zip(details, spoilt, strict=True):
        if not out and time_s > times_s[-1] + 0.9 * TICK_S:
            times_s.append(time_s)
            changes.append(detail.values)
    return np.array(times_s[1:]), np.array(changes)


def _design(times_s: Array, beats_s: Sequence[float] | Array, tuning: Tuning) -> Array:
    """Return `[tick, knot]`: how much of each knot's value the beats' responses add to a tick."""
    apart_s = tuning.response_s / (tuning.response_knots + 1)
    knots_s = apart_s * np.arange(1, tuning.response_knots + 1)
    design = np.zeros((len(times_s), len(knots_s)))
    for beat_s in beats_s:
        ticks = slice(*np.searchsorted(times_s, (beat_s, beat_s + tuning.response_s)))
        design[ticks] += (1 - np.abs(times_s[ticks, None] - beat_s - knots_s) / apart_s).clip(0)
    return design


def _whitener(changes: Array, design: Array, tuning: Tuning) -> Array:
    """Return `Response.whitener`, fitted to the changes minus the mean response."""
    width = changes.shape[1] // CHANGES
    scales = np.tile(changes[:, :width].std(axis=0) + 1e-12, CHANGES)
    rest = (changes - design @ np.linalg.lstsq(design, changes, rcond=None)[0]) / scales
    now, past = rest[:, :width], rest[:, width:]
    ridge = _RIDGE * len(rest) * np.eye(past.shape[1])
    unpredicted = np.vstack([np.eye(width), -np.linalg.solve(past.T @ past + ridge, past.T @ now)])
    unpredicted /= (rest @ unpredicted).std(axis=0) + 1e-12
    errors = rest @ unpredicted
    powers, axes = np.linalg.eigh(
        shrunk_covariance(errors.T @ errors / len(errors), tuning.blood_shrinkage)
    )
    whitener = unpredicted @ axes / np.sqrt(powers.clip(1e-12))
    usual = np.median(np.square(rest @ whitener).mean(axis=1)) + 1e-30
    return np.asarray(whitener / scales[:, None] / math.sqrt(usual))


def _response(design: Array, white: Array, weights: Array, tuning: Tuning) -> tuple[Array, Array]:
    """Return the response as `[knot, axis]`, and its axes as `[direction, axis]`.

    The median axis is taken to be noise. The less an axis stands out from it, the more that axis is
    shrunk.
    """
    gram = design.T @ (design * weights[:, None]) + _RIDGE * np.eye(design.shape[1])
    mean = np.linalg.solve(gram, design.T @ (white * weights[:, None]))
    _, sizes, axes = np.linalg.svd(np.linalg.cholesky(gram).T @ mean, full_matrices=False)
    kept = min(tuning.response_axes, len(sizes))
    shares = (1 - np.square(np.median(sizes) / (sizes[:kept] + 1e-30))).clip(0.05)
    return mean @ axes[:kept].T * shares, axes[:kept].T
