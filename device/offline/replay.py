"""Running the live stages over a recording, as fast as they go."""

import heapq
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from actors.arbiter.permission import Permission, Policy
from actors.runtime.mailbox import Mailbox
from device.judging.scoring import Activation
from device.live.pipeline import Pipeline
from protocols import recordings
from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.journal import Checkpoint, Dropped, Entry, Header, Step
from protocols.ipc.guard_link import Report
from protocols.messages import (
    Beat,
    Control,
    Decision,
    Failure,
    Gap,
    Modality,
    Samples,
    Status,
    Troubles,
)
from protocols.model import Model, digest
from protocols.packing import Malformed
from protocols.recordings import Hints, Recording

log = logging.getLogger(__name__)

Progress = Callable[[float], None]  # is told the share that is done

_LONGEST_READ_S = 10.0  # so that the arbiter can keep the NIRS that is read ahead
_LONGEST_STEP_S = 2.05  # at the slowest rate; decisions further apart than this have a gap between
_PLAIN = Policy()


class NotRepeatable(Exception):
    """A journal's live decisions cannot be repeated, though its samples can still be replayed."""


class Outcome(NamedTuple):
    """What came of a replay, for one of the two ways to act. Times are from its first sample."""

    activations: list[Activation]
    listening_s: float  # in which one could have fired
    seconds: float


def outcome(
    recording: Recording,
    model: Model,
    deliberate: bool = False,
    beats_s: Sequence[float] | None = None,
    progress: Progress = lambda _: None,
) -> Outcome:
    """Replay a recording. Without `beats_s`, a deliberate act follows the model's own beats."""
    policy = Policy()
    if deliberate:
        policy = Policy(
            deliberate=model.commands, beats_s=None if beats_s is None else tuple(beats_s)
        )
    if beats_s is not None and not beats_s:
        log.warning("No beats are given, so no deliberate act by beats can come.")
    if beats_s and (late := sum(beat_s >= recording.end_s for beat_s in beats_s)):
        log.warning(
            "%d of the %d beats lie after the end of %s.", late, len(beats_s), recording.name
        )
    made = decisions(recording, model, progress=progress, policy=policy)
    return _totals(made, deliberate, 0.0)._replace(seconds=recording.end_s)


def outcome_of_file(
    name: str,
    hints: Hints,
    model: Model,
    deliberate: bool = False,
    beats_s: Sequence[float] | None = None,
    progress: Progress = lambda _: None,
) -> Outcome:
    """Like `outcome`, but a journal that this model made gives exactly its live decisions."""
    path, *others = recordings.paths(name)
    if not others and recordings.is_journal(path) and beats_s is None:
        try:
            return repeated_outcome(path, model, deliberate, progress)
        except NotRepeatable as reason:
            log.info("Replaying %s as a plain recording, armed throughout: %s.", path, reason)
        beats_s = journalled_beats(path) if deliberate else None
    return outcome(recordings.load(name, hints), model, deliberate, beats_s, progress)


def _totals(made: Iterable[Decision], deliberate: bool, origin_s: float) -> Outcome:
    found, listening_s, before_s = [], 0.0, origin_s
    for decision in made:
        quick = decision.activation or decision.chosen
        if command := decision.deliberate if deliberate else quick:
            found.append(Activation(decision.time_s - origin_s, command))
        listening = decision.evidence is not None if deliberate else decision.listening
        if listening and decision.time_s - before_s < _LONGEST_STEP_S:
            listening_s += decision.time_s - before_s
        before_s = decision.time_s
    return Outcome(found, listening_s, before_s - origin_s)


def decisions(
    recording: Recording,
    model: Model,
    read_s: float = 5.0,
    progress: Progress = lambda _: None,
    policy: Policy = _PLAIN,
) -> Iterator[Decision]:
    """The decisions of an armed device. It is given the samples, and never the markers."""
    assert read_s <= _LONGEST_READ_S
    if getattr(recording, model.lead) is None:
        raise BadInput(
            f"The model needs {model.lead.upper()}, and {recording.name} has none. "
            "For two files of one run, write EEG_FILE+NIRS_FILE."
        )
    if model.nirs and recording.nirs is None:
        log.warning("%s has no NIRS, so the model decides from EEG alone.", recording.name)
    pipeline = Pipeline(model, policy, Permission(wanted=True), outputs=0)
    feeds = []
    if model.nirs and recording.nirs:  # a read ahead, so that it is never late
        feeds.append((t - read_s, m) for t, m in recording.nirs.messages(read_s))
    if model.eeg and recording.eeg:
        feeds.append(entry for entry in recording.eeg.messages(read_s))
    status, before_s = Status("starting", "no signal"), 0.0
    spent_s: dict[Status, float] = defaultdict(float)
    for time_s, message in heapq.merge(*feeds, key=lambda entry: entry[0]):
        for said in pipeline.at_once(message):
            if isinstance(said, Decision):
                yield said
            elif isinstance(said, Status):
                status = said
        spent_s[status] += max(0.0, time_s - before_s)
        before_s = max(before_s, time_s)
        progress(time_s / recording.end_s)
    _explain_silence(spent_s)


def _explain_silence(spent_s: Mapping[Status, float]) -> None:
    """Warn of long spells without control, as a dead cap looks just like a person at rest."""
    for status, seconds in spent_s.items():
        if status.state != "armed" and seconds > max(10.0, 0.1 * sum(spent_s.values())):
            log.warning("For %.0f s the device was %s: %s.", seconds, status.state, status.reason)


def activations(made: Iterable[Decision]) -> list[Activation]:
    return [Activation(d.time_s, d.activation) for d in made if d.activation is not None]


def repeat_run(path: Path, model: Model) -> list[Activation]:
    """A journal's quick presses, timed from its first sample."""
    return repeated_outcome(path, model).activations


def repeated_outcome(
    path: Path, model: Model, deliberate: bool = False, progress: Progress = lambda _: None
) -> Outcome:
    made = repeated_decisions(path, model, progress, deliberate)
    return _totals(made, deliberate, _first_s(path, model.lead))


def journalled_beats(path: Path) -> list[float] | None:
    """The beats that a run gave, timed as its plain recording is; None if it gave none."""
    beats_s = [entry.time_s for entry in journal.read(path) if isinstance(entry, Beat)]
    origin_s = _first_s(path, "eeg") or _first_s(path, "nirs") if beats_s else 0.0
    return [beat_s - origin_s for beat_s in beats_s] or None


def _first_s(path: Path, modality: Modality) -> float:
    blocks = (entry for entry in journal.read(path) if isinstance(entry, Samples))
    return next((float(b.times_s[0]) for b in blocks if b.layout.modality == modality), 0.0)


def repeated_decisions(
    path: Path, model: Model, progress: Progress = lambda _: None, deliberate: bool = False
) -> Iterator[Decision]:
    """Work out a journal's decisions again from its raw samples, in the order of the live run.

    So a STOP, a late NIRS step or a restarted actor has the effect that it had then.
    """
    segments, opened, differing, ours = len(journal.segments(path)), 0, 0, digest(model)
    resumed: tuple[Pipeline, Mailbox] | None = None
    for entry in journal.read(path):
        if isinstance(entry, Header):
            if entry.model != ours:
                raise NotRepeatable("it was recorded with another model")
            progress(opened / segments)
            resumed, opened = None, opened + 1
        elif isinstance(entry, Checkpoint):
            resumed = _resume(model, entry)
            if deliberate and not resumed[0].policy.takes_deliberate:
                raise NotRepeatable("its run did not listen for deliberate acts")
        elif isinstance(entry, Dropped):
            log.warning("%s lacks a stretch, and its decisions: %s.", path, entry.reason)
            resumed = None
        elif resumed and (again := _repeat(entry, *resumed)):
            assert isinstance(entry, Decision)
            differing += _acts(again) != _acts(entry)
            yield again
    if differing:
        log.warning("%d decisions differ from those made live.", differing)


def _acts(decision: Decision) -> tuple[str | None, ...]:
    return decision.activation, decision.deliberate, decision.chosen


def _repeat(entry: Entry, pipeline: Pipeline, made: Mailbox) -> Decision | None:
    """Do what the entry tells of. Where that is a decision, return ours."""
    if isinstance(entry, Samples | Gap | Control | Failure | Report | Troubles):
        _deliver(pipeline, entry)
    elif isinstance(entry, Step):
        if entry.actor not in pipeline.actors or not pipeline.actors[entry.actor].inbox:
            raise NotRepeatable("its actors worked differently from this version's")
        pipeline.actors[entry.actor].step()
    elif isinstance(entry, Decision):
        if not made:
            raise NotRepeatable("its actors worked differently from this version's")
        decision: Decision = made.take()
        return decision
    return None


def _resume(model: Model, checkpoint: Checkpoint) -> tuple[Pipeline, Mailbox]:
    try:
        pipeline = Pipeline.resumed(model, checkpoint)
    except Malformed as error:
        raise NotRepeatable(
            "its actors kept their state differently from this version's"
        ) from error
    return pipeline, _listen(pipeline)


def _listen(pipeline: Pipeline) -> Mailbox:
    made = Mailbox(4096, Dropped("the replay fell behind"))
    pipeline.arbiter.outlet.connect(made, Decision)
    return made


def _deliver(pipeline: Pipeline, message: Entry) -> None:
    if isinstance(message, Samples):
        pipeline.inlets[message.layout.modality].post(message)
    elif isinstance(message, Gap):
        pipeline.inlets[message.modality].post(message)
    else:
        pipeline.controls.post(message)
