"""A wearer spliced from a recording: a real trial for each attempt, and real rest otherwise."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from firmware_sim import summed_light
from firmware_sim.cutter import PIECE_S, SHORTEST_S, Cutter, Span
from firmware_sim.playback import Playback
from firmware_sim.tape import Tape
from firmware_sim.wearer import Wearer
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import Recording

_EEG_HZ = 1000.0
_LASTS_S = 2.0  # how long an attempt's effect lasts, and is played, after its trial
_LEAD_S, _LINGERS_S = 4.0, 0.5
_UNDER_WAY = 0.4  # the share of a trial after which the person has surely begun


class Spliced(Wearer):
    """A `Wearer` whose signals are cross-faded pieces of a real recording."""

    def __init__(
        self,
        recording: Recording,
        meanings: Mapping[str, str],
        eeg: Sequence[str],
        pairs: Sequence[str],
        plan: Iterator[Cue],
        seed: int = 0,
        by_beats: bool = True,
    ) -> None:
        """`meanings` gives the command of each marker that is a trial, or "rest"."""
        super().__init__(plan, by_beats)
        source = Playback(_joinable(recording), eeg, pairs)
        self.eeg_layout, self.nirs_layout = source.eeg_layout, source.nirs_layout
        trials, whole = _trials(recording, meanings), _clear_of(_unusable(recording))
        self.commands = tuple(trials)  # that the recording has trials of
        self._ends_s = sorted(c.time_s + c.duration_s for own in trials.values() for c in own)
        self._random, *randoms = np.random.default_rng(seed).spawn(3)
        prompts = [cue for cue in recording.markers if meanings.get(cue.name) == "rest"]
        self.decks = {name: Deck(own) for name, own in (trials | {"rest": prompts}).items() if own}
        self._waves = self._blood = None
        if self.eeg_layout:
            rests = _rests(recording, meanings, () if by_beats else prompts)
            self.rest_s = sum(end_s - begin_s for begin_s, end_s in rests)  # that there is of EEG
            self._waves = Cutter(source.eeg, rests, randoms[0])
            self._eeg = self._tape(self._waves.make, _EEG_HZ, len(eeg))
        if self.nirs_layout:
            self._blood = summed_light.SummedLight(source.light, trials, whole, randoms[1])
            self._light = self._tape(self._blood.make, summed_light.RATE_HZ, self.nirs_layout.width)

    def attempt(self, intent: Cue) -> None:
        """Play a real trial, for as long as it lasted."""
        if intent.name in self.commands:
            trial = self.decks[intent.name].deal(self._random)
            super().attempt(Cue(intent.time_s, trial.duration_s, intent.name))
            self._play(trial, intent.time_s)
            if self._blood:
                self._blood.add(intent)

    def go_on(self, intent: Cue) -> None:
        """Play the later part of a real trial."""
        trial = self.decks[intent.name].deal(self._random)
        skipped_s, end_s = _UNDER_WAY * trial.duration_s, trial.time_s + trial.duration_s
        super().attempt(Cue(intent.time_s, trial.duration_s - skipped_s, intent.name))
        if self._waves:
            self._waves.play((trial.time_s + skipped_s, end_s + _LASTS_S), intent.time_s)

    def relax(self, at_s: float) -> None:
        super().relax(at_s)
        if self._waves:
            self._waves.end(at_s)

    def let_pass(self, beat_s: float) -> None:
        """Play a real trial in which the person was asked to rest, if there is any."""
        if "rest" in self.decks:
            self._play(self.decks["rest"].deal(self._random), beat_s)

    def _play(self, trial: Cue, at_s: float) -> None:
        """Play a trial. If there is time, first play what led up to it since the previous trial."""
        if not self._waves:
            return
        before_s = [0.0, *self._ends_s[: bisect_right(self._ends_s, trial.time_s)]][-1]
        lead_s = min(_LEAD_S, max(0.0, trial.time_s - before_s - _LINGERS_S))
        lead_s *= self._by_beats and at_s > self._waves.made_s + 1
        recorded = trial.time_s - lead_s, trial.time_s + trial.duration_s + _LASTS_S
        self._waves.play(recorded, at_s - lead_s)

    def _tape(self, make: Callable[[Array], Array], rate_hz: float, columns: int) -> Tape:
        def planned(times_s: Array) -> Array:
            self._plan_until(times_s[-1])
            return make(times_s)

        return Tape(planned, rate_hz, columns, PIECE_S)


class Deck:
    """The trials of one kind. None is dealt twice before all have been dealt."""

    def __init__(self, trials: Sequence[Cue]) -> None:
        self.trials, self.dealt = trials, 0
        self._order: list[int] = []

    @property
    def rounds(self) -> int:
        """How often the deck has been reshuffled since its first round."""
        return max(0, self.dealt - 1) // len(self.trials)

    def deal(self, random: np.random.Generator) -> Cue:
        self._order = self._order or random.permutation(len(self.trials)).tolist()
        self.dealt += 1
        return self.trials[self._order.pop()]


def _joinable(recording: Recording) -> Recording:
    """Return the recording without EEG offsets and mains hum, which would jump at each joint."""
    if not (eeg := recording.eeg):
        return recording
    rate_hz = eeg.layout.rate_hz
    hum = [signal.tf2sos(*signal.iirnotch(hz, 30, rate_hz)) for hz in (50, 60) if hz < rate_hz / 2]
    sections = np.vstack([signal.butter(2, 0.5, "highpass", fs=rate_hz, output="sos"), *hum])
    values = np.nan_to_num(eeg.values[:].astype(float))
    values = signal.sosfiltfilt(sections, values, axis=0, padlen=0).astype(np.float32)
    return replace(recording, eeg=replace(eeg, values=values))


def _unusable(recording: Recording) -> list[Span]:
    streams = [stream for stream in (recording.eeg, recording.nirs) if stream]
    first_s = max(float(stream.times_s[0]) for stream in streams)
    last_s = min(float(stream.times_s[-1]) for stream in streams)
    spans = [(cue.time_s, cue.time_s + cue.duration_s) for cue in recording.spoilt]
    spans += [gap for stream in streams for gap in stream.gaps()]
    return [(-np.inf, first_s), *spans, (last_s, np.inf)]


def _trials(recording: Recording, meanings: Mapping[str, str]) -> dict[str, list[Cue]]:
    found: dict[str, list[Cue]] = {}
    unusable = _unusable(recording)
    for cue in recording.markers:
        end_s, command = cue.time_s + cue.duration_s + _LASTS_S, meanings.get(cue.name, "rest")
        whole = not any(a < end_s and cue.time_s < b for a, b in unusable)
        if command != "rest" and cue.duration_s >= 1 and whole:
            found.setdefault(command, []).append(cue)
    if not found:
        raise BadInput(
            f"{recording.name} has no whole trial to splice. Say which markers are attempts with "
            "--cue MARKER=COMMAND, and how long they last with --cue-seconds."
        )
    return found


def _rests(recording: Recording, meanings: Mapping[str, str], sure: Sequence[Cue]) -> list[Span]:
    """Return the spans that are clear of every marker that does not mean rest.

    If there are `sure` cues to rest, nothing after the last one counts. Targets stay lit between
    the trials of flicker, and people look at them unasked.
    """
    others = (cue for cue in recording.markers if meanings.get(cue.name) != "rest")
    busy = [(cue.time_s, cue.time_s + cue.duration_s + _LASTS_S) for cue in others]
    for begin_s, end_s in _clear_of(_unusable(recording)) if sure else ():
        ends_s = (cue.time_s + cue.duration_s for cue in sure if begin_s <= cue.time_s < end_s)
        busy.append((max(ends_s, default=begin_s), end_s))
    if not (found := _clear_of(busy + _unusable(recording))):
        raise BadInput(
            f"{recording.name} has no rest to splice. It needs {SHORTEST_S:g} s of rest, beginning "
            f"{_LASTS_S:g} s after a trial. Check --cue, or give another recording."
        )
    return found


def _clear_of(spans: Sequence[Span]) -> list[Span]:
    """Return the stretches between these spans that are long enough to play."""
    found, free_s = [], -np.inf
    for begin_s, end_s in sorted(spans):
        if begin_s - SHORTEST_S >= free_s > -np.inf:
            found.append((free_s, begin_s))
        free_s = max(free_s, end_s)
    return found
