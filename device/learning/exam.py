"""Testing a new model against the one in use, on answers that neither has learnt from.

The labels come from choices that the model in use made. So they favour that model, which is the
safe direction.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from device.judging.scoring import REST, ScoreSheet, cues_of, grace_s
from device.learning.record import Marks
from device.offline import answers, replay
from protocols.arrays import Array
from protocols.model import Model
from protocols.recordings import Recording

# The share of labels that may be wrong. Without it, they would punish a model that is rightly sure.
_WRONG = 0.1
_FEWEST = 8  # answers of each kind
_BEYOND_LUCK = 2.0  # standard errors
_LEAST_GAIN = 0.02  # bits a beat. Less is not worth a change
_LEAST_BITS = 0.15  # per beat. With less, one choice among ten cells takes over twenty beats
_SELDOM = 0.1  # the chance that a model which keeps its budget has so many false acts by luck
_SLOWER = 0.8  # the least share of the old model's acts that the new one must make


class Comparison(NamedTuple):
    tested: int  # beats
    old: Marks
    new: Marks
    is_better: bool


def compare(old: Model, new: Model, later: Sequence[Recording]) -> Comparison | None:
    """Compare how two models read the same answers. Return None if "yes" or "no" is too rare.

    To be better, the new model must gain more bits than luck would explain. That is not enough,
    because accidental choices can give such a gain to a copy that is merely more confident, or to a
    model that tells nothing. So it must also read at least as many answers correctly, and show that
    the wearer had control.
    """
    is_yes = np.array([cue.name != REST for each in later for cue in each.markers], bool)
    if min(is_yes.sum(), (~is_yes).sum()) < _FEWEST:
        return None
    before, after = (_log_odds(model, later) for model in (old, new))
    gains = _bits(after, is_yes) - _bits(before, is_yes)
    error = np.hypot(stats.sem(gains[is_yes]), stats.sem(gains[~is_yes])) / 2
    was, now = _marks(before, is_yes), _marks(after, is_yes)
    has_gained = _mean(gains, is_yes) > max(_LEAST_GAIN, _BEYOND_LUCK * float(error))
    is_better = has_gained and now.right >= was.right and now.bits >= _LEAST_BITS
    return Comparison(len(is_yes), was, now, is_better)


def keeps_budget(
    old: Model, new: Model, later: Sequence[Recording], calibration: Sequence[Recording]
) -> bool:
    """Return whether the new model keeps its false budget, or is no worse than the old one.

    False acts are counted on the beats that the wearer ignored in use, and in the calibration's
    rest.
    """
    per_hour = new.require_deliberate("[board]").setting.false_per_hour
    ignored = [(each, _beats_s(each, attempted=False)) for each in later]
    resting = [(each, _resting_beats_s(each, new)) for each in calibration]
    for beats in (ignored, resting):
        hours = sum(len(beats_s) for _, beats_s in beats) * new.beat().period_s / 3600
        false = _acts(new, beats)
        if stats.poisson.sf(false - 1, per_hour * hours) < _SELDOM and false > _acts(old, beats):
            return False
    return True


def wakes_as_soon(old: Model, new: Model, later: Sequence[Recording]) -> bool:
    """Return whether the attempted beats would wake the device about as often as before."""
    attempted = [(each, _beats_s(each, attempted=True)) for each in later]
    return _acts(new, attempted) >= int(_SLOWER * _acts(old, attempted))


def _log_odds(model: Model, later: Sequence[Recording]) -> Array:
    """Return the log-odds of each beat. A beat that is spoilt for this model gets 0."""
    found = []
    for recording in later:
        beats_s = [cue.time_s for cue in recording.markers]
        read = answers.read(answers.turns(recording, model), model, beats_s)
        known = {each.beat_s: each.log_odds for each in read}
        found += [known.get(beat_s, 0.0) for beat_s in beats_s]
    return np.array(found)


def _bits(log_odds: Array, is_yes: Array) -> Array:
    chance = special.expit(np.where(is_yes, log_odds, -log_odds))
    return np.asarray(1 + np.log2(_WRONG + (1 - 2 * _WRONG) * chance))


def _mean(values: Array, is_yes: Array) -> float:
    return float(values[is_yes].mean() + values[~is_yes].mean()) / 2


def _marks(log_odds: Array, is_yes: Array) -> Marks:
    right = (1 + np.sign(np.where(is_yes, log_odds, -log_odds))) / 2
    return Marks(round(_mean(_bits(log_odds, is_yes), is_yes), 3), round(_mean(right, is_yes), 3))


def _acts(model: Model, beats: Sequence[tuple[Recording, Sequence[float]]]) -> int:
    made = (replay.outcome(each, model, True, beats_s) for each, beats_s in beats if beats_s)
    return sum(len(each.activations) for each in made)


def _beats_s(recording: Recording, attempted: bool) -> list[float]:
    return [cue.time_s for cue in recording.markers if (cue.name != REST) == attempted]


def _resting_beats_s(calibration: Recording, model: Model) -> list[float]:
    end_s, beat = calibration.end_s, model.beat()
    cues, grace = (
        cues_of(calibration.markers, {}, end_s),
        grace_s(bool(model.eeg), bool(model.nirs)),
    )
    idle = ScoreSheet(cues, (0.0, end_s), grace, calibration.holes()).idle
    spans = (np.arange(a, b - beat.attempt_s / 2, beat.period_s) for a, b in idle)
    return [beat_s for beats_s in spans for beat_s in beats_s.tolist()]
