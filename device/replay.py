"""Running the live actors over a recording, as fast as they go."""

import heapq
import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from actors.arbiter.permission import Permission, Policy
from actors.mailbox import Mailbox
from device.pipeline import Pipeline
from device.scoring import Activation
from protocols import journal
from protocols.errors import BadInput
from protocols.guard_link import Report
from protocols.journal import Checkpoint, Dropped, Header, Step
from protocols.messages import Control, Decision, Failure, Gap, Samples
from protocols.model import Model, digest
from protocols.packing import Malformed
from protocols.recordings import Recording

log = logging.getLogger(__name__)

Progress = Callable[[float], None]  # is told the share that is done

_LONGEST_READ_S = 10.0  # so that one read's steps fit in a mailbox


class NotRepeatable(Exception):
    """A journal's live decisions cannot be repeated, though its samples can still be replayed."""


def decisions(
    recording: Recording, model: Model, read_s: float = 1.0, progress: Progress = lambda _: None
) -> Iterator[Decision]:
    """The decisions of an armed device. It is given the samples, and never the markers."""
    assert read_s <= _LONGEST_READ_S
    lead = "eeg" if model.eeg else "nirs"
    if getattr(recording, lead) is None:
        raise BadInput(
            f"The model needs {lead.upper()}, and {recording.name} has none. "
            "For two files of one run, write EEG_FILE+NIRS_FILE."
        )
    if model.nirs and recording.nirs is None:
        log.warning("%s has no NIRS, so the model decides from EEG alone.", recording.name)
    pipeline = Pipeline(model, Policy(), Permission(wanted=True), outputs=0)
    made = _listen(pipeline)
    feeds = []
    if model.nirs and recording.nirs:  # a read ahead, so that it is never late
        feeds.append((t - read_s, m) for t, m in recording.nirs.messages(read_s))
    if model.eeg and recording.eeg:
        feeds.append(entry for entry in recording.eeg.messages(read_s))
    for time_s, message in heapq.merge(*feeds, key=lambda entry: entry[0]):
        _deliver(pipeline, message)
        for actor in pipeline.actors.values():
            while actor.inbox:
                actor.step()
        while made:
            yield made.take()
        progress(time_s / recording.end_s)


def activations(made: Iterator[Decision]) -> list[Activation]:
    return [Activation(d.time_s, d.activation) for d in made if d.activation is not None]


def repeat_run(path: Path, model: Model, progress: Progress = lambda _: None) -> list[Activation]:
    """Work out a journal's decisions again from its raw samples, in the order of the live run.

    So a STOP, a late NIRS step or a restarted actor has the effect that it had then.
    """
    lead, origin_s, found, differing = "eeg" if model.eeg else "nirs", None, [], 0
    segments, opened = len(journal.segments(path)), 0
    pipeline, made = None, Mailbox(1, Dropped("unused"))
    for entry in journal.read(path):
        if origin_s is None and isinstance(entry, Samples) and entry.layout.modality == lead:
            origin_s = float(entry.times_s[0])
        match entry:
            case Header():
                if entry.model != digest(model):
                    raise NotRepeatable("it was recorded with another model")
                progress(opened / segments)
                pipeline, opened = None, opened + 1
            case Checkpoint():
                pipeline = _resume(model, entry)
                made = _listen(pipeline)
            case Dropped():
                log.warning("%s lacks a stretch, and its decisions: %s.", path, entry.reason)
                pipeline = None
            case _ if pipeline is None:
                continue
            case Step():
                if entry.actor not in pipeline.actors or not pipeline.actors[entry.actor].inbox:
                    raise NotRepeatable("its actors worked differently from this version's")
                pipeline.actors[entry.actor].step()
            case Decision():
                again = made.take() if made else None
                differing += again is None or again.activation != entry.activation
                found += activations(iter([again] if again else []))
            case Samples() | Gap() | Control() | Failure() | Report():
                _deliver(pipeline, entry)
    if differing:
        log.warning("%d decisions differ from those made live.", differing)
    return [Activation(time_s - (origin_s or 0.0), command) for time_s, command in found]


def _resume(model: Model, checkpoint: Checkpoint) -> Pipeline:
    try:
        return Pipeline.resumed(model, checkpoint)
    except Malformed as error:
        raise NotRepeatable(
            "its actors kept their state differently from this version's"
        ) from error


def _listen(pipeline: Pipeline) -> Mailbox:
    made = Mailbox(4096, Dropped("the replay fell behind"))
    pipeline.arbiter.outlet.connect(made, Decision)
    return made


def _deliver(pipeline: Pipeline, message: Samples | Gap | Control | Failure | Report) -> None:
    if isinstance(message, Samples):
        pipeline.inlets[message.layout.modality].post(message)
    elif isinstance(message, Gap):
        pipeline.inlets[message.modality].post(message)
    else:
        pipeline.controls.post(message)
