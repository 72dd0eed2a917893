"""Preparing a person's recordings for splicing."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from device.judging.scoring import REST
from firmware_sim.spliced import Spliced
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Recording, Stream
from protocols.recordings.markers import named

_BETWEEN_RUNS_S = 10.0
_OTHER_GAIN = 2.0  # by which even the least changed channel differs from the run before


def groups(runs: Sequence[Recording]) -> list[Recording]:
    """Join the runs that follow each other with the same sensors, and at the same gain.

    Trials of different gains must not be spliced together, as they would count as artefacts.
    """
    found = [[runs[0]]]
    for before, run in pairwise(runs):
        if not _is_alike(before, run):
            found.append([])
        found[-1].append(run)
    return [_joined(each) for each in found]


def _is_alike(one: Recording, other: Recording) -> bool:
    layouts = [[each and each.layout for each in (run.eeg, run.nirs)] for run in (one, other)]
    if layouts[0] != layouts[1] or not (one.eeg and other.eeg):
        return layouts[0] == layouts[1]
    a, b = (
        np.nanmedian(np.abs(np.diff(s.values[:], axis=0)), axis=0) for s in (one.eeg, other.eeg)
    )
    return not ((a > _OTHER_GAIN * b).all() or (b > _OTHER_GAIN * a).all())


def _joined(runs: Sequence[Recording]) -> Recording:
    """Return the runs as one recording, with a gap between each two."""
    starts_s = np.cumsum([0, *(run.end_s + _BETWEEN_RUNS_S for run in runs[:-1])]).tolist()

    def stream(own: Sequence[Stream[Any] | None]) -> Stream[Any] | None:
        if not (parts := [(each, s) for each, s in zip(own, starts_s, strict=True) if each]):
            return None
        times_s = np.concatenate([each.times_s[:] + start_s for each, start_s in parts])
        return Stream(parts[0][0].layout, times_s, np.vstack([each.values[:] for each, _ in parts]))

    def cues(own: Sequence[Sequence[Cue]]) -> tuple[Cue, ...]:
        pairs = zip(own, starts_s, strict=True)
        return tuple(Cue(c.time_s + s, c.duration_s, c.name) for each, s in pairs for c in each)

    return replace(
        runs[0],
        eeg=stream([run.eeg for run in runs]),
        nirs=stream([run.nirs for run in runs]),
        markers=cues([run.markers for run in runs]),
        spoilt=cues([run.spoilt for run in runs]),
    )


def meanings_of(
    recording: Recording, paradigm: ParadigmName, given: Mapping[str, str], model: Model | None
) -> dict[str, str]:
    """Each marker's command, as given or guessed. With no pauses, the commonest means rest."""
    counts = Counter(marker.name for marker in recording.markers)
    meant = {named(marker): command for marker, command in given.items()}
    given = {name: meant[named(name)] for name in counts if named(name) in meant}
    if unknown := meant.keys() - map(named, counts):
        there = ", ".join(sorted(counts)) or "none"
        raise BadInput(f"There is no marker '{min(unknown)}'; there are {there}.")
    rests = {name: REST for name in counts if given.get(name, name).strip().lower() == REST}
    if given:
        return {**given, **rests}
    only = model.commands[0] if model else "press"
    is_one = PARADIGMS[paradigm].has_one_command
    meanings = {name: only if is_one else name for name in counts} | rests
    marked_s = sum(marker.duration_s for marker in recording.markers)
    if not rests and len(counts) > 1 and marked_s > 0.9 * recording.end_s:
        meanings[counts.most_common(1)[0][0]] = REST
    return meanings


def check_trials(recording: Recording, needed: Sequence[str], there: Sequence[str]) -> None:
    """Refuse a recording that lacks trials of one of the `needed` commands."""
    if lacking := set(needed) - set(there):
        raise BadInput(
            f"{recording.name} has no trial of '{min(lacking)}', only of {', '.join(there)}. "
            "Say what its markers mean, with --cue MARKER=COMMAND."
        )


def spliced(
    recording: Recording,
    meanings: Mapping[str, str],
    paradigm: ParadigmName,
    commands: Sequence[str],
    sensors: Sequence[Sequence[str]],
    plan: Iterator[Cue],
    seed: int,
) -> Spliced:
    """Return a wearer who can attempt every command. `sensors` are EEG channels and NIRS pairs."""
    eeg, nirs = sensors
    wearer = Spliced(recording, meanings, eeg, nirs, plan, seed, PARADIGMS[paradigm].act == "beats")
    check_trials(recording, commands, wearer.commands)
    return wearer
