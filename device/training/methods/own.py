"""A researcher's own classifier, between the default method's features and its thresholds."""

from functools import cached_property

import numpy as np
from msgspec import structs

from actors.decoding import heads
from actors.decoding.covariances import whiteners_of
from device.training import estimators
from device.training.estimators import Estimators
from device.training.folds import IDLE, Classifier, Examples, Opaque
from device.training.long_rest import centre_and_spread
from device.training.methods.auto.method import Auto
from device.training.series import FeatureSeries
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Modality
from protocols.model.eeg import Flicker
from protocols.model.heads import Linear, PhaseLocking


class Own(Auto):
    """The default method, with scikit-learn estimators as the heads of some sensors.

    Only the estimators' scores are used from those sensors, for deliberate acts and answers too.
    """

    def __init__(self, training_set: TrainingSet, given: Estimators) -> None:
        if given and not given.keys() & training_set.modalities:
            raise BadInput(
                f"The classifier is for {next(iter(given)).upper()} alone, which is not among the "
                "sensors. Give a classifier for a sensor that the model uses."
            )
        super().__init__(training_set)
        self._given = given
        self.reads_details &= "nirs" not in given
        if "eeg" in given:
            self.eeg_stride = 5  # windows then overlap by half, and a slow classifier is spared

    @property
    def learns_answers(self) -> bool:
        return False

    def shown(self, features: Array, modality: Modality) -> Array:
        """Return the features as a classifier is given them.

        Flicker features rotate with the flicker's phase. So they are replaced by the share of each
        channel's power that is locked to each frequency.
        """
        if not self._is_flicker(modality):
            return features.astype(float)
        parts = np.array_split(features, 1 + len(features) // 1000)
        shares = np.concatenate(
            [heads.locking(part.astype(float), self._filters) for part in parts]
        )
        return shares.reshape(len(features), -1)

    def fit_eeg(self, examples: Examples) -> Classifier:
        if "eeg" not in self._given:
            return super().fit_eeg(examples)
        features, labels = examples.known
        return self._fit("eeg", features, labels - IDLE, 1 + len(self.training_set.commands))

    def fit_nirs(self, examples: Examples) -> Classifier:
        if "nirs" not in self._given:
            return super().fit_nirs(examples)
        features, labels = examples.known
        return self._fit("nirs", features, (labels >= 0).astype(int), 2)

    def standardised(
        self, modality: Modality, head: Classifier, scores: list[FeatureSeries], labels: Array
    ) -> tuple[Classifier, list[FeatureSeries]]:
        """Give the scores the zero and the spread that the default heads' have at rest.

        Both are measured out of fold, as a classifier may have memorised its training examples.
        """
        if modality not in self._given:
            return head, scores
        values = np.concatenate([each.values for each in scores])
        idle = values[labels == IDLE]
        # Other features count from their own running mean, so a long rest is like a whole run.
        zero = (idle if self._is_flicker(modality) else values).mean(axis=0)
        spread = centre_and_spread(idle - idle.mean(axis=0))[1]
        spread = max(spread, 0.1 * float(values.std()))  # votes may never vary at rest
        shifted = [each._replace(values=(each.values - zero) / spread) for each in scores]
        return _rescaled(head, zero, spread), shifted

    def _fit(self, modality: Modality, features: Array, classes: Array, count: int) -> Classifier:
        shown = self.shown(features, modality)
        scoring = estimators.fitted(self._given[modality], shown, classes, count)
        head: Classifier
        if (linear := estimators.as_linear(scoring, shown)) is None:
            head = Opaque(
                lambda rows: scoring(self.shown(rows, modality)), (features.shape[1], count - 1)
            )
        elif not linear.weights.any():
            raise BadInput(
                f"The classifier gives every step of the {modality.upper()} the same score, so it "
                "has learnt nothing. If it has a penalty, weaken that."
            )
        elif self._is_flicker(modality):
            head = PhaseLocking(self._filters, len(self.tuning.flicker_windows_s), linear)
        else:
            head = linear
        # The folds' scores are pooled, so they need a common scale.
        seen = scoring(shown[:: 1 + len(shown) // 1000])
        return _rescaled(head, seen.mean(axis=0), float(seen.std()) + 1e-30)

    def _is_flicker(self, modality: Modality) -> bool:
        return modality == "eeg" and isinstance(self.eeg_features, Flicker)

    @cached_property
    def _filters(self) -> Array:
        """`[band, channel, channel]`: what the neighbouring channels share is taken out of each."""
        return whiteners_of(self.eeg_front.norms.covariances)


def _rescaled(head: Classifier, zero: Array, spread: float) -> Classifier:
    if isinstance(head, Opaque):
        return Opaque(lambda rows: (head.scoring(rows) - zero) / spread, head.shape)
    linear = head.linear if isinstance(head, PhaseLocking) else head
    assert isinstance(linear, Linear)
    linear = Linear(linear.weights / spread, (linear.bias - zero) / spread)
    return structs.replace(head, linear=linear) if isinstance(head, PhaseLocking) else linear
