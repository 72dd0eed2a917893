"""The fitted settings of the default method."""

from device.judging.scoring import Span
from device.training.tuning import Tuning


class AutoTuning(Tuning, frozen=True, kw_only=True):
    """The default method's settings.

    Each pair named `late_s` bounds the steps that show a command: from the first value after the
    cue's onset, until the second value after its end.
    """

    # Movements.

    # Mu, and beta in two halves, since people differ in where theirs falls.
    rhythms_hz: tuple[Span, ...] = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
    covariance_s: float = 1.0  # some ten cycles of mu
    centre_s: float = 90.0  # the running mean spans several attempts, yet follows a drifting cap
    movement_late_s: Span = (1.5, 0.1)  # the window, and the time to react
    # A few minutes of EEG leave much to be guessed, and noise in the tangent space is nearly white.
    whether_shrinkage: float = 0.8
    which_shrinkage: float = 0.85
    from_baseline: float = 0.75  # an attempt is set mostly against what came just before it
    mirrored: float = 0.5  # the prior that what tells one hand from the other is mirrored
    which_weight: float = 0.7  # under 1, as "which command" is less certain than "any command"
    drift_steps: int = 100  # noise that is slower than this cannot be learnt from a few minutes
    # A press is the mean of about one attempt, above the lowest second of `trough_s`.
    attempt_mean_s: float = 2.5
    attempt_mean_with_nirs_s: float = 4.0  # it must still hold the attempt when its blood arrives
    trough_s: float = 15.0  # long enough to hold a moment of rest, between any two attempts
    usual_low: float = -1.0  # an idle score nearly always falls this low
    deepest_low: float = -2.5  # it seldom falls below this, except in a rebound
    # How far the best movement must lead the next, as a wrong command is worse than none.
    lead: float = 0.7
    lead_with_nirs: float = 1.0  # NIRS lifts all commands alike, so weaker EEG gets through

    # Flicker.

    flicker_windows_s: tuple[float, ...] = (1.0, 2.0)  # one to be quick, and one to be sure
    flicker_late_s: Span = (2.0, 0.5)  # the longer window, and a response that outlasts its cue
    flicker_half_band_hz: float = 4.0  # a target is judged against its own neighbourhood's power
    flicker_filters: int = 2  # the response's phase differs over the scalp, which takes two
    flicker_ridge: float = 0.01  # for channels that are nearly copies of each other
    flicker_shrinkage: float = 0.1  # little is needed, as all targets share their weights
    flicker_leak_s: float = 1.5  # about one window, so that a glance does not fire
    # The nearest frequencies that the longer window can tell from a target's.
    neighbours_hz: tuple[float, ...] = (0.5, 1.0)
    neighbours_s: float = 40.0  # twenty windows, yet it follows a wearer who grows drowsy
    neighbours_exponent: float = 2.0  # over 1, as a rhythm's peak is higher than its sides
    # A long look lowers the neighbours' ratio. This floor keeps that from raising the scores at
    # rest.
    least_neighbours: float = 0.85

    # NIRS.

    lags_s: tuple[float, ...] = (1.0, 2.0, 4.0, 6.0, 8.0)  # they span the rise, finest at its start
    nirs_low_pass_hz: float = 0.5  # under the heartbeat, with little delay
    nirs_late_s: Span = (3.0, 3.0)  # blood flow lags by this much
    risen_s: Span = (3.5, 3.0)  # the same after the leak, for weighing NIRS against EEG
    shrinkage_trials: float = 2.4  # divided by the number of trials, as fewer need more shrinkage
    odd_shrinkage: float = 0.03  # little, or the patterns that noise never has would not stand out
    # In multiples of the usual oddness. Rest seldom exceeds it, and a shift does.
    odd_from: float = 2.4
    nirs_leak_s: float = 1.2  # the features are smooth already
    nirs_leak_with_eeg_s: float = 0.5  # shorter, so that it is not late for the EEG
