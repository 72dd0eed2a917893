"""Replaying a recording as if the board were open, with an offer at each listed beat."""

import logging
import math
from collections import deque
from collections.abc import Iterable, Sequence

from actors.answers.reader import Answer, AnswerState
from actors.answers.readers import reader_for
from actors.arbiter.permission import Permission, Policy, Wake
from device.live.pipeline import Pipeline
from device.offline import replay
from protocols.aac.messages import Pause, Turn
from protocols.errors import BadInput
from protocols.model import Model
from protocols.recordings import Recording

log = logging.getLogger(__name__)

# If no turn follows a beat within this time, the signal was lost and the beat was never given.
_LONGEST_WAIT_S = 1.0


def answers(
    recording: Recording,
    model: Model,
    beats_s: Sequence[float],
    progress: replay.Progress = lambda _: None,
) -> list[Answer]:
    """Return the last answer to each beat, in order of time. A spoilt beat has none."""
    model.require_deliberate("--answers")
    if not model.kind.has_one_command:
        raise BadInput(
            "Only a switch model can answer on beats, but this model's paradigm is "
            f"{model.paradigm}. Leave out --answers, or train with --paradigm switch."
        )
    found = read(turns(recording, model, progress), model, beats_s)
    if missing := len(beats_s) - len(found):
        log.warning(
            "%d of the %d beats have no answer. They were spoilt by an artefact or a gap, came too "
            "soon after the one before, or lie outside %s.",
            *(missing, len(beats_s), recording.name),
        )
    return found


def turns(
    recording: Recording, model: Model, progress: replay.Progress = lambda _: None
) -> Iterable[Turn | Pause]:
    """Return what the arbiter tells a board that is open throughout."""
    permission = Permission(wanted=True)
    pipeline = Pipeline(model, Policy(wake=Wake(), has_board=True), permission)
    permission.awake_until_s = math.inf  # only now, as a pipeline always begins by dozing
    said = replay.messages(recording, model, pipeline, progress=progress)
    return (each for each in said if isinstance(each, Turn | Pause))


def read(told: Iterable[Turn | Pause], model: Model, beats_s: Sequence[float]) -> list[Answer]:
    """Return the answers that the board reads from these turns, with an offer at each beat."""
    reader, state, due = reader_for(model), AnswerState(), deque(sorted(beats_s))
    found, free_s = dict[float, Answer](), -math.inf
    for turn in told:
        if isinstance(turn, Pause):
            state = state.paused(turn)
            continue
        while due and due[0] <= turn.lead.time_s:
            if (beat_s := due.popleft()) >= max(free_s, turn.lead.time_s - _LONGEST_WAIT_S):
                reader.give(state, beat_s)
                free_s = beat_s + reader.heard_s + 2 * model.step_s
        found |= {answer.beat_s: answer for answer in reader.read(state, turn)}
    return sorted(found.values())
