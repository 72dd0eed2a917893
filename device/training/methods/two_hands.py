"""What Fazli's and Lee's methods share, as they were made for the same recordings."""

from abc import ABC
from functools import cached_property

from device.training import csp, nirs
from device.training.methods.method import Method
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.options import option

BASELINE_S = 2.0

_TRIAL_S = 2.75


class TwoHands(Method, ABC):
    """A method that tells two movements apart by CSP, with the papers' NIRS filters."""

    def __init__(self, training_set: TrainingSet) -> None:
        super().__init__(training_set)
        if len(training_set.commands) != 2:
            raise BadInput(
                f"The method {type(self).__name__.lower()} tells two movements apart, "
                f"not {', '.join(training_set.commands)}. Choose two with {option('--cue')}, "
                f"or use {option('--method', 'auto')}."
            )
        # The paper's 750 to 3500 ms of a 4 s cue.
        self.interval_s = min(0.75, training_set.cue_s / 4), training_set.cue_s * 3.5 / 4
        begin_s, end_s = self.interval_s
        self.eeg_late_s = begin_s + self.eeg_features.history_s, end_s - training_set.cue_s

    @cached_property
    def nirs_front(self) -> nirs.Front:
        sections = nirs.low_pass(3, 0.2)
        return nirs.design(
            self.training_set, sections, regression="none", pathlength_factors=(7.15, 5.98)
        )

    def examples(self, features: Array, labels: Array, truth: Array) -> csp.Examples:
        """Return the windows as examples, in groups of about one trial's length."""
        per_group = round(_TRIAL_S / (self.step_s * self.eeg_stride))
        return csp.examples(features, labels, truth, per_group)
