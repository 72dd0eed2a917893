"""The settings that were chosen by trying them on recordings, as opposed to taken from a paper.

Each method has one frozen struct of them, as `Method.tuning`: this one, or one that extends it.
They are the same for every person. `tests/benchmarks/left_out.py` varies those that matter most.
"""

from msgspec import Struct

from device.judging.scoring import Span


class Tuning(Struct, frozen=True, kw_only=True):
    """The settings from which every method's threshold and deliberate act are worked out.

    Levels are in standard deviations of a level at rest, unless a name gives a unit.
    """

    # The threshold of a quick press.

    # Of the upward crossings in Rice's formula, this share fires. The others come before the
    # trigger has rested. Fitted on real rests, as is the next.
    firing_share: float = 0.64
    # A level that counts from a trough also moves when the trough does, which crosses nothing.
    firing_share_from_trough: float = 0.5
    # Student's degrees of freedom: the spread differs from hour to hour, which fattens the tail.
    eeg_tail: float = 16.0
    nirs_tail: float = 16.0  # the same, for NIRS alone
    # A level's speed is taken over this time, as that from step to step is mostly jitter.
    slope_s: float = 0.5
    # The formula is worth a count of this length: more than a calibration's idle time, but not
    # so much that a person whose rest is unlike it goes unnoticed.
    formula_minutes: float = 10.0
    # With a strong response, the threshold can rise this share of the way to a typical attempt at
    # no cost.
    towards_attempt: float = 0.8
    far_enough: float = 8.0  # noise never gets this far, so a higher threshold only costs time
    # A hold ends at this share of an attempt's score. It is low, so that a waver does not end it.
    let_go: float = 0.35
    let_go_slow: float = 0.5  # flicker and NIRS have longer windows, and would let go too late

    # The deliberate act of a movement.

    # An attempt lasts as long as in calibration, but at least a window, and not so long as to tire.
    attempt_s: Span = (2.0, 6.0)
    # Relative to a beat. Nobody reacts quickly enough to affect a window that ends by then.
    baseline_s: Span = (-2.5, 0.7)
    # A share of the imitated rest's spread, which also includes the variation between attempts.
    beat_spread: float = 0.9
    most_beat_gain: float = 2.0  # so that one accident, however large, cannot fire
    # Half an attempt's level is the best drift. Below these, noise adds up; above, a weak day
    # never does.
    beat_drift: tuple[float, float] = (0.5, 1.0)
    least_beat_threshold: float = 0.3  # so that a generous budget still asks for evidence
    # A strong wearer takes two beats anyway, so a threshold of this many weak ones is free.
    free_beats: float = 1.6

    # The deliberate act of a movement, where the blood's responses add up.

    relax_s: float = 4.0  # from the end of an attempt to the next beat, with NIRS alone
    response_s: float = 16.0  # after which an answer is final
    response_knots: int = 5  # the response is straight between these
    response_axes: int = 4
    blood_shrinkage: float = 0.15
    streak_most: float = 0.8  # of the threshold, so that one accident cannot fire
    # A CUSUM of log-odds reaches x about once in this many times exp(x) beats at rest.
    streak_rarity: float = 4.0
    streak_trust: tuple[float, float, float] = (0.6, 0.2, 0.2)  # as `Streak.trust`

    # The answers on the board.

    # From so long after the beat, until so long after the attempt's end.
    answer_late_s: Span = (1.25, 0.5)
    answer_before_s: Span = (-2.5, 0.6)
    answer_from_before: float = 0.25  # a slow swing lasts into the beat, and a quick one does not
    answer_memory_s: float = 90.0
    # The limits for a second's blinks and muscle, in multiples of their typical size.
    answer_loudest: tuple[float, float] = (5.0, 3.0)
    answer_shrinkage: float = 0.85
    answer_between_channels: float = 0.7  # the likely size of such an effect, against one's own
    answer_across_bands: float = 0.2  # each band's effect is moved so far towards their mean
    answer_doubt: float = 2.0  # standard errors, within which an effect is taken for luck
    answer_tense: float = 0.5  # deviations, by which the attempts may have more muscle or blinks

    # The deliberate act of flicker.

    # The run length is worked out for steps of a whole window, and of any strength. The
    # accumulator is stricter than that, as if the scores had only this share of their spread.
    look_spread: float = 0.85
    look_drift_share: float = 0.7  # of a look's level: over a half, as most looks are strong
    # Below these, noise adds up. A higher drift refuses a weak look, which would fire too late.
    look_drift: tuple[float, float] = (0.75, 1.9)
    look_cap: float = 5.0  # so that no glance, however strong, is a long look
    least_look_threshold: float = 0.5  # so that a generous budget still asks for evidence
