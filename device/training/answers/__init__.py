"""Learning the decoder of the board's answers: attempted beats against ignored ones."""

from collections.abc import Sequence

from device.training.answers import blood, rhythms
from device.training.methods.method import Method
from device.training.series import Details
from protocols.model.answers import Answers


def fit(method: Method, eeg: Sequence[Details], nirs: Sequence[Details]) -> Answers | None:
    """Return the decoder for these runs' details, if the method has one and they suffice."""
    if not method.learns_answers:
        return None
    runs, tuning, attempt_s = method.training_set.runs, method.tuning, method.rhythm.attempt_s
    quick = rhythms.fit(runs, eeg, attempt_s, tuning) if eeg else None
    slow = blood.fit(runs, nirs, attempt_s, tuning) if nirs else None
    if (eeg and not quick) or (nirs and not slow):
        return None
    period_s = min(method.rhythm.period_s, attempt_s + tuning.relax_s)
    return Answers(period_s, attempt_s + tuning.answer_late_s[1], quick, slow)
