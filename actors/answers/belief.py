"""Weighing the open answers together, and learning how far each sensor can be believed.

The blood's responses to neighbouring beats overlap, so every series of "yes" and "no" over the
open beats is held against the signals. That is done under each of some conditions: a sensor's
response may be as in calibration, stronger, weaker or gone, and the EEG's scores may have shifted.
Each answer that closes makes the conditions that explain it likelier. So a sensor that has stopped
helping loses its say with no label, and regains it in the same way.
"""

from functools import cache
from itertools import product

import numpy as np
from msgspec import Struct

from protocols.arrays import Array

# Each condition's values, and their chances before any answer.
_EEG_GAINS = {0.0: 0.15, 0.8: 0.4, 1.1: 0.45}
# In deviations. With larger ones, a long run of "yes" would be taken for a shift.
_EEG_SHIFTS = {-0.3: 0.2, 0.0: 0.6, 0.3: 0.2}
_NIRS_GAINS = {0.0: 0.15, 0.4: 0.2, 0.75: 0.35, 1.1: 0.3}
# The share of "yes". Without it, a long run of "no" would look like sensors that have failed.
_SHARES = {0.03: 0.2, 0.45: 0.6, 0.97: 0.2}
_CHANGE = 0.005  # the chance at each beat that a sensor's condition is drawn anew
_SHARE_CHANGE = 0.02
# A wearer who answers "no" for long looks just like one whose every sensor has failed. That is
# settled for the sensors: at each beat, the chance that all have failed is multiplied by this.
_ALL_FAILED = 0.88
_EEG_TAIL = 30.0  # Student's degrees of freedom, so that a wild score is not a sure one

_CONDITIONS = _SHARES, _EEG_GAINS, _EEG_SHIFTS, _NIRS_GAINS
SHAPE = tuple(map(len, _CONDITIONS))


class Open(Struct):
    """What the sensors have shown of a beat whose answer may still change."""

    beat_s: float
    is_offer: bool = True  # otherwise it woke the device, and only its blood is still to come
    # The EEG's score, once its window is over, unless that was spoilt: as the model gives it,
    # less the bias that use has shown, and in its cautious form.
    raw: float | None = None
    score: float | None = None
    wary: float | None = None
    is_heard: bool = False  # that window is over
    match: float = 0.0  # the product of NIRS with this beat's response
    # The products of that response with those of this beat and each earlier open one, in order.
    overlaps: tuple[float, ...] = ()
    spill: float = 0.0  # its product with what is expected of the beats that have closed


class Belief(Struct):
    """The open beats, oldest first, and the chance of each condition."""

    beats: tuple[Open, ...] = ()
    chances: Array | None = None  # of `SHAPE`; None until an answer has closed

    def open(self, beat_s: float, is_offer: bool = True) -> None:
        overlaps = (0.0,) * (len(self.beats) + 1)
        self.beats += (Open(beat_s, is_offer, is_heard=not is_offer, overlaps=overlaps),)

    def add_blood(self, seen: Array, responses: Array, weight: float) -> None:
        """Count one tick of NIRS as `[axis]`, given each open beat's response at that moment."""
        weighted = responses * weight
        matches, overlaps = (weighted @ seen).tolist(), weighted @ responses.T
        for at, each in enumerate(self.beats):
            each.match += matches[at]
            each.overlaps = tuple((overlaps[at, : at + 1] + each.overlaps).tolist())

    def log_odds(self, yes: float, prompted: float, is_wary: bool) -> list[float]:
        """Return each open beat's log-odds from an even chance.

        `yes` is the EEG's score for an attempt, and `prompted` the blood's response without one.
        """
        joint = self._likelihoods(yes, prompted, is_wary)
        joint = joint + np.log(self._chances.sum(axis=0))[..., None]
        totals = np.logaddexp.reduce(joint.reshape(-1, joint.shape[-1]))
        return [
            float(np.logaddexp.reduce(totals[said]) - np.logaddexp.reduce(totals[~said]))
            for said in _series(len(self.beats)).T
        ]

    def close(self, yes: float, prompted: float) -> None:
        """Learn from the oldest beat, and leave what is expected of its blood to the later ones."""
        before, said = self._evidence(yes, prompted), _series(len(self.beats))[:, 0]
        joint = before + np.log(self._chances)[..., None]
        joint = np.exp(joint - joint.max())
        oldest, self.beats = self.beats[0], self.beats[1:]
        attempted = joint[..., said].sum() / joint.sum() if oldest.is_offer else 1.0
        size = prompted + (1 - prompted) * attempted
        for each in self.beats:
            each.spill, each.overlaps = each.spill + size * each.overlaps[0], each.overlaps[1:]
        # The beats that are still open will be counted when they close.
        later = np.logaddexp.reduce(self._evidence(yes, prompted), axis=-1)
        gained = np.logaddexp.reduce(before, axis=-1) - later
        chances = self._chances * np.exp(gained - gained.max())
        no_eeg = (np.array([*_EEG_GAINS]) * yes == 0) | (oldest.score is None)
        no_nirs = np.array([*_NIRS_GAINS]) * oldest.overlaps[-1] == 0
        chances *= np.where(no_eeg[:, None, None] & no_nirs, _ALL_FAILED, 1.0)
        chances /= chances.sum()
        for axes, rate in (((0,), _SHARE_CHANGE), ((1, 2), _CHANGE), ((3,), _CHANGE)):
            others = tuple(axis for axis in range(len(SHAPE)) if axis not in axes)
            anew = chances.sum(axes, keepdims=True) * _prior().sum(others, keepdims=True)
            chances = chances + rate * (anew - chances)
        self.chances = chances

    @property
    def _chances(self) -> Array:
        return _prior() if self.chances is None else self.chances

    def _evidence(self, yes: float, prompted: float) -> Array:
        """Return `_likelihoods` for each share of "yes", times the chance of the series."""
        count, shares = len(self.beats), np.array([*_SHARES])[:, None, None, None, None]
        said = _series(count).sum(axis=1)
        chance = said * np.log(shares) + (count - said) * np.log(1 - shares)
        return np.asarray(self._likelihoods(yes, prompted) + chance)

    def _likelihoods(self, yes: float, prompted: float, is_wary: bool = False) -> Array:
        """Return the signals' log-likelihoods, as `[EEG gain, shift, NIRS gain, series]`."""
        series = _series(len(self.beats))
        woke = np.array([not each.is_offer for each in self.beats], bool)
        gains, shifts = np.array([*_EEG_GAINS])[:, None, None], np.array([*_EEG_SHIFTS])[:, None]
        if is_wary:  # a shift that was learnt from weak attempts would make rest look like them
            shifts = np.maximum(shifts, 0.0)
        eeg = np.zeros((len(gains), len(shifts), len(series)))
        nirs, sizes = np.zeros((2, len(series))), np.where(series | woke, 1.0, prompted)
        for at, each in enumerate(self.beats):
            if (score := each.wary if is_wary else each.score) is not None:
                # A weaker response brings both answers nearer to the middle, and none is a "no".
                means = yes * (0.5 * (gains > 0) + gains * (series[:, at] - 0.5)) + shifts
                eeg -= (_EEG_TAIL + 1) / 2 * np.log1p(np.square(score - means) / _EEG_TAIL)
            earlier = sizes[:, :at] @ np.array(each.overlaps[:at]) + each.spill
            nirs[0] += sizes[:, at] * each.match
            nirs[1] += sizes[:, at] * (earlier + sizes[:, at] * each.overlaps[at] / 2)
        blood = np.array([*_NIRS_GAINS])[:, None]
        return np.asarray(eeg[:, :, None] + blood * nirs[0] - blood**2 * nirs[1])


@cache
def _series(count: int) -> Array:
    """Return every series of so many answers, as `[series, beat]`."""
    return np.array([*product((False, True), repeat=count)], bool).reshape(2**count, count)


@cache
def _prior() -> Array:
    chances = product(*(each.values() for each in _CONDITIONS))
    return np.asarray(np.prod([*chances], axis=1).reshape(SHAPE))
