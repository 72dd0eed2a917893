"""Running the live stages over a recording, as fast as possible."""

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
from protocols import arrays, recordings
from protocols.aac.messages import Choice
from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.journal import Checkpoint, Dropped, Entry, Header, Restart, Step
from protocols.messages import Beat, Decision, Gap, Modality, Samples
from protocols.model import Model, digest
from protocols.notices import Standing
from protocols.packing import Malformed
from protocols.recordings import Hints, Recording
from protocols.troubles import reason

log = logging.getLogger(__name__)

Progress = Callable[[float], None]  # is called with the share that is done

_LONGEST_READ_S = 10.0  # so that the arbiter can keep the NIRS that is read ahead
_LONGEST_STEP_S = 2.05  # at the slowest rate; decisions further apart than this have a gap between
_PLAIN = Policy()
_DIFFERENT = "it was recorded by a version that decided differently"


class NotRepeatable(Exception):
    """A journal's live decisions cannot be repeated, though its samples can still be replayed."""


class Outcome(NamedTuple):
    """The result of a replay, for one of the two ways to act. Times count from its first sample."""

    activations: list[Activation]
    listening_s: float  # the time in which an activation was possible
    seconds: float


def outcome(
    recording: Recording,
    model: Model,
    deliberate: bool = False,
    beats_s: Sequence[float] | None = None,
    progress: Progress = lambda _: None,
) -> Outcome:
    """Replay a recording. Without `beats_s`, a deliberate act follows the model's own beats."""
    policy = policy_for(model, deliberate, beats_s)
    if beats_s is not None and not beats_s:
        log.warning("The list of beats is empty, so no deliberate act that needs beats can happen.")
    if beats_s and (late := sum(beat_s >= recording.end_s for beat_s in beats_s)):
        log.warning(
            "%d of the %d beats lie after the end of %s.", late, len(beats_s), recording.name
        )
    made = decisions(recording, model, progress=progress, policy=policy)
    return _totals(made, deliberate, 0.0)._replace(seconds=recording.end_s)


def policy_for(model: Model, deliberate: bool, beats_s: Sequence[float] | None) -> Policy:
    listed = None if beats_s is None else tuple(beats_s)
    return Policy(deliberate=model.commands, beats_s=listed) if deliberate else _PLAIN


def outcome_of_file(
    name: str,
    hints: Hints,
    model: Model,
    deliberate: bool = False,
    beats_s: Sequence[float] | None = None,
    progress: Progress = lambda _: None,
) -> Outcome:
    """Replay a file like `outcome`. A journal made with this model gives its live decisions."""
    path, *others = recordings.paths(name)
    if not others and recordings.is_journal(path) and beats_s is None:
        try:
            return repeated_outcome(path, model, deliberate, progress)
        except NotRepeatable as why:
            log.info("Replaying %s as a plain recording, armed throughout: %s.", path, why)
        beats_s = journalled_beats(path) if deliberate else None
    return outcome(recordings.load(name, hints), model, deliberate, beats_s, progress)


def _totals(made: Iterable[Decision | Choice], deliberate: bool, origin_s: float) -> Outcome:
    found, listening_s, before_s = [], 0.0, origin_s
    for decision in made:
        if isinstance(decision, Choice):
            found += [Activation(decision.time_s - origin_s, decision.label)] * (not deliberate)
            continue
        if command := decision.deliberate if deliberate else decision.activation:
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
    """Yield the decisions that an armed device would make on this recording."""
    said = messages(
        recording, model, Pipeline(model, policy, Permission(wanted=True)), read_s, progress
    )
    return (each for each in said if isinstance(each, Decision))


def messages(
    recording: Recording,
    model: Model,
    pipeline: Pipeline,
    read_s: float = 5.0,
    progress: Progress = lambda _: None,
) -> Iterator[Entry]:
    """Yield every message that the arbiter sends. It gets the samples, but never the markers."""
    assert read_s <= _LONGEST_READ_S
    if getattr(recording, model.lead) is None:
        raise BadInput(
            f"The model needs {model.lead.upper()}, and {recording.name} has none. "
            "For two files of one run, write EEG_FILE+NIRS_FILE."
        )
    if model.nirs and recording.nirs is None:
        log.warning("%s has no NIRS, so the model decides from EEG alone.", recording.name)
    feeds = []
    if model.nirs and recording.nirs:  # NIRS is one read ahead, so it is never late
        feeds.append((t - read_s, m) for t, m in recording.nirs.messages(read_s))
    if model.eeg and recording.eeg:
        feeds.append(entry for entry in recording.eeg.messages(read_s))
    status: str | None = "starting: no signal"
    before_s = 0.0
    spent_s: dict[str | None, float] = defaultdict(float)  # by reason, or None while armed
    for time_s, message in heapq.merge(*feeds, key=lambda entry: entry[0]):
        for said in pipeline.at_once(message):
            yield said
            if isinstance(said, Standing):
                status = None if said.state == "armed" else f"{said.state}: {reason(said.troubles)}"
        spent_s[status] += max(0.0, time_s - before_s)
        before_s = max(before_s, time_s)
        progress(time_s / recording.end_s)
    _explain_silence(spent_s)


def _explain_silence(spent_s: Mapping[str | None, float]) -> None:
    """Warn of long spells without control, as a dead cap looks just like a person at rest."""
    for status, seconds in spent_s.items():
        if status and seconds > max(10.0, 0.1 * sum(spent_s.values())):
            log.warning("For %.0f s the device was %s.", seconds, status)


def repeated_outcome(
    path: Path, model: Model, deliberate: bool = False, progress: Progress = lambda _: None
) -> Outcome:
    made = repeated_decisions(path, model, progress, deliberate)
    try:
        return _totals(made, deliberate, _first_s(path, model.lead))
    except Malformed as error:  # a stage's saved state
        raise NotRepeatable(_DIFFERENT) from error


def journalled_beats(path: Path) -> list[float] | None:
    """Return a journal's beats in seconds from its first sample, or None if it has none."""
    beats_s = [
        entry.time_s for entry in journal.read(path, kinds=[Beat]) if isinstance(entry, Beat)
    ]
    origin_s = _first_s(path, "eeg") or _first_s(path, "nirs") if beats_s else 0.0
    return [beat_s - origin_s for beat_s in beats_s] or None


def _first_s(path: Path, modality: Modality) -> float:
    blocks = (entry for entry in journal.read(path) if isinstance(entry, Samples))
    return next((float(b.times_s[0]) for b in blocks if b.layout.modality == modality), 0.0)


def repeated_decisions(
    path: Path, model: Model, progress: Progress = lambda _: None, deliberate: bool = False
) -> Iterator[Decision | Choice]:
    """Work out a journal's decisions and choices again from its samples, in the live run's order.

    So a STOP, a late NIRS step or a restarted actor has the effect that it had then. The stages of
    an earlier version cannot be resumed, so its decisions are given as it recorded them.
    """
    segments, opened, differing, ours = len(journal.segments(path)), 0, 0, digest(model)
    resumed: tuple[Pipeline, Mailbox] | None = None
    is_earlier = False
    for entry in journal.read(path):
        if isinstance(entry, Header):
            if entry.model != ours:
                raise NotRepeatable("it was recorded with another model")
            progress(opened / segments)
            resumed, opened, is_earlier = None, opened + 1, entry.version < journal.VERSION
        elif isinstance(entry, Checkpoint):
            resumed = None if is_earlier else _resume(model, entry)
            if deliberate and not arrays.unpack(entry.policy, Policy).takes_deliberate:
                raise NotRepeatable("its run did not listen for deliberate acts")
        elif isinstance(entry, Dropped):
            log.warning(
                "%s has a gap, so the decisions in that gap are missing: %s.", path, entry.reason
            )
            resumed = None
        elif is_earlier and isinstance(entry, Decision | Choice):
            yield entry
        elif resumed and (again := _repeat(entry, *resumed)):
            differing += _acts(again) != _acts(entry)
            yield again
    if differing:
        log.warning("%d decisions differ from those made live.", differing)


def _acts(made: Entry) -> object:
    return (made.activation, made.deliberate) if isinstance(made, Decision) else made


def _repeat(entry: Entry, pipeline: Pipeline, made: Mailbox) -> Decision | Choice | None:
    """Repeat one journal entry. If it is a decision or a choice, return the one made again."""
    match entry:
        case Samples():
            pipeline.inlets[entry.layout.modality].post(entry)
        case Gap():
            pipeline.inlets[entry.modality].post(entry)
        case Step() if (actor := pipeline.actors.get(entry.actor)) and actor.inbox:
            actor.step()
        case Restart() if actor := pipeline.actors.get(entry.actor):
            actor.restore(entry.saved)
            actor.restart()
        case Decision() | Choice() if made:
            again: Decision | Choice = made.take()
            return again
        case Step() | Restart() | Decision() | Choice():
            raise NotRepeatable(_DIFFERENT)
        case _ if isinstance(entry, journal.INPUTS):
            pipeline.outlet.post(entry)
    return None


def _resume(model: Model, checkpoint: Checkpoint) -> tuple[Pipeline, Mailbox]:
    pipeline, made = Pipeline.resumed(model, checkpoint), Mailbox(4096, Dropped("behind"))
    for actor in pipeline.actors.values():
        actor.outlet.connect(made, Decision, Choice)
    return pipeline, made
