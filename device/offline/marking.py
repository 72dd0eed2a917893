"""Scoring a finished replay against the markers of its recording."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from device.judging import scoring
from device.judging.scoring import REST, Activation, ScoreSheet, Tally, grace_s
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import Recording
from protocols.recordings.markers import SHORTEST_CUE_S, named


class Score(NamedTuple):
    """The score of one run: its hits, wrong commands and false activations."""

    tally: Tally
    chance_hits: float  # of the same activations, shifted in time

    def figures(self) -> dict[str, Any]:
        """Return the figures as counts, not shares, so that several runs can be added up."""
        tally = self.tally
        return {
            "cues": tally.cues,
            "hits": tally.hits,
            "chance_hits": round(self.chance_hits, 2),
            "wrong": tally.wrong,
            "repeats": tally.repeats,
            "false": int(tally.false),
            "idle_s": round(float(tally.idle_s), 2),
            "delay_s": None if tally.delay_s is None else round(float(tally.delay_s), 2),
        }

    def lines(self, deliberate: bool) -> list[str]:
        """Return the score as sentences, with false activations in the unit of their budget."""
        tally = self.tally
        said = [
            f"Of {tally.cues} cues, {tally.hits} gave the right command (luck alone would give "
            f"{self.chance_hits:.1f}) and {tally.wrong} gave a wrong one."
            if tally.cues
            else "No marker asks for a command."
        ]
        if tally.delay_s is not None:
            said.append(f"The median delay was {tally.delay_s:.1f} s.")
        if not tally.idle_s:
            return [*said, "The recording has no rest in which to count false activations."]
        unit, unit_s = ("an hour", 3600) if deliberate else ("a minute", 60)
        rate = f"{unit_s * tally.false / tally.idle_s:.2f} {unit}"
        return [
            *said,
            f"False activations: {tally.false} in {tally.idle_s:.0f} s of rest, which is {rate}.",
        ]


def sheet_of(
    recording: Recording,
    commands: Sequence[str],
    meanings: Mapping[str, str],
    grace: float | None = None,
    all_idle: bool = False,
) -> ScoreSheet:
    """Return when each command was wanted. As in training, gaps and bad stretches are left out.

    Args:
        recording: The recording whose markers are the cues.
        commands: The model's commands.
        meanings: The command of each marker. If it is empty, a marker's name is its command.
        grace: How many seconds a cue stays open after its end. The default depends on the sensors.
        all_idle: Whether all time outside the open cues is idle, even if there are rest cues.
    """
    cues = cues_of(recording, meanings, all_idle)
    for cue in cues:
        if cue.name not in (*commands, REST):
            raise BadInput(
                f"{recording.name} asks for '{cue.name}', but the model's commands are "
                f"{', '.join(commands)}. Say what the markers mean with --cue MARKER=COMMAND."
            )
        if cue.duration_s < SHORTEST_CUE_S:
            raise BadInput(
                f"A cue for '{cue.name}' in {recording.name} does not say how long it lasts. Give "
                "its length with --cue-seconds."
            )
    if grace is None:
        grace = grace_s(recording.eeg is not None, recording.nirs is not None)
    return ScoreSheet(cues, (0.0, recording.end_s), grace, recording.holes())


def score(sheet: ScoreSheet, found: Sequence[Activation]) -> Score:
    return Score(Tally().add(sheet, found), scoring.chance_hits([sheet], [found]))


def cues_of(recording: Recording, meanings: Mapping[str, str], all_idle: bool) -> list[Cue]:
    """Return the cues that count, named by command."""
    names = sorted({marker.name for marker in recording.markers})
    if meanings and names and {*map(named, meanings)}.isdisjoint(map(named, names)):
        raise BadInput(
            f"--cue names no marker of {recording.name}. Its markers are {', '.join(names)}."
        )
    cues = scoring.cues_of(recording.markers, meanings, recording.end_s)
    return [cue for cue in cues if not (all_idle and cue.name == REST)]
