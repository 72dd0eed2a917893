"""A replay's continuous scores, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from actors.arbiter.permission import Permission, Policy
from device.live.pipeline import Pipeline
from device.offline import replay
from protocols.arrays import Array
from protocols.files.journal import Entry
from protocols.messages import Decision, Evidence
from protocols.model import Model
from protocols.recordings import Recording


@dataclass(frozen=True)
class Scores:
    """The live stages' scores for a recording, with one row for each decision.

    A value is NaN where there was none: while the signal settled, during an artefact, or for a
    sensor that the model does not use.

    Attributes:
        commands: The model's commands, in the order of the columns.
        times_s: `[step]`. The time of the newest sample that was used.
        eeg: `[step, command]`. The EEG classifier's scores, which are about 0 at rest.
        nirs: `[step]`. The NIRS detector's score, which is for any command.
        margin: `[step]`. The fused and smoothed level, less the threshold of a quick press.
        deliberate: `[step]`. The evidence for a deliberate act, which fires at 1. It is all NaN
            unless deliberate acts were asked for.
    """

    commands: tuple[str, ...]
    times_s: Array
    eeg: Array
    nirs: Array
    margin: Array
    deliberate: Array


class _Tapped(Pipeline):
    """A pipeline that keeps the EEG's scores, because a decision holds only the highest."""

    def __init__(self, model: Model, policy: Policy) -> None:
        super().__init__(model, policy, Permission(wanted=True))
        self.eeg: dict[float, tuple[float, ...]] = {}

    def exchange(self, message: Entry, is_for_board: bool = False) -> list[Entry]:
        if isinstance(message, Evidence) and message.modality == "eeg":
            self.eeg[message.time_s] = message.scores
        return super().exchange(message, is_for_board)


def scores(
    recording: Recording, model: Model, deliberate: bool, beats_s: Sequence[float] | None
) -> Scores:
    """Replay a recording, and return the scores behind each decision."""
    pipeline, count = (
        _Tapped(model, replay.policy_for(model, deliberate, beats_s)),
        len(model.commands),
    )
    rows = [
        (each.time_s, each.nirs, each.margin, each.evidence)
        + (pipeline.eeg.pop(each.time_s, ())[:count] or (None,) * count)
        for each in replay.messages(recording, model, pipeline)
        if isinstance(each, Decision)
    ]
    table = np.array(rows, float).reshape(-1, 4 + count)
    times_s, nirs, margin, evidence = table[:, :4].T
    return Scores(tuple(model.commands), times_s, table[:, 4:], nirs, margin, evidence)
