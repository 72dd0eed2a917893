"""A wearer spliced from a recording: a real trial for each attempt, and real rest otherwise."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from firmware_sim.playback import Playback
from firmware_sim.tape import Tape
from firmware_sim.wearer import Wearer
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import Recording

Span = tuple[float, float]

_EEG_HZ, _LIGHT_HZ = 1000.0, 50.0
_PIECE_S, _FADE_S, _SHORTEST_REST_S = 0.1, 0.2, 1.5
_EEG_LASTS_S, _NIRS_LASTS_S = 2.0, 12.0  # after a trial, which is played on for as long
_LEAD_S, _LINGERS_S = 4.0, 0.5
_LIGHT_RETURNS_S = 100.0  # to its ordinary level, from which joined pieces would wander off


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
        self._trials = _trials(recording, meanings)
        self._prompts = [cue for cue in recording.markers if meanings.get(cue.name) == "rest"]
        self._ends_s = sorted(c.time_s + c.duration_s for own in self._trials.values() for c in own)
        self._unplayed: dict[str, list[Cue]] = {name: [] for name in self._trials}
        self._random, *randoms = np.random.default_rng(seed).spawn(3)
        self._cutters: list[_Cutter] = []
        if self.eeg_layout:
            rests = _rests(recording, meanings, _EEG_LASTS_S)
            self.rest_s = sum(end_s - begin_s for begin_s, end_s in rests)  # that there is of EEG
            self._cutters.append(waves := _Cutter(source.eeg, rests, _EEG_LASTS_S, randoms[0]))
            self._eeg = Tape(lambda t: self._cut(waves, t), _EEG_HZ, len(eeg), _PIECE_S)
        if self.nirs_layout:
            # Levels would jump at each joint, so it is the light's changes that are spliced.
            def changes(times_s: Array) -> Array:
                now, then = (source.light(t).clip(1e-6) for t in (times_s, times_s - 1 / _LIGHT_HZ))
                return np.asarray(np.log(now / then))

            rests = _rests(recording, meanings, _NIRS_LASTS_S)
            self._cutters.append(blood := _Cutter(changes, rests, _NIRS_LASTS_S, randoms[1]))
            self._density = np.zeros((1, self.nirs_layout.width))
            width = self.nirs_layout.width
            self._light = Tape(lambda t: self._sum(self._cut(blood, t)), _LIGHT_HZ, width, _PIECE_S)

    @property
    def commands(self) -> tuple[str, ...]:
        """The commands that the recording has trials of."""
        return tuple(self._trials)

    def attempt(self, intent: Cue) -> None:
        """Play a real trial, for as long as it lasted. None comes twice before all have come."""
        if intent.name not in self._trials:
            return
        unplayed, trials = self._unplayed[intent.name], self._trials[intent.name]
        unplayed += [] if unplayed else [trials[at] for at in self._random.permutation(len(trials))]
        trial = unplayed.pop()
        super().attempt(Cue(intent.time_s, trial.duration_s, intent.name))
        self._play(trial, intent.time_s)

    def let_pass(self, beat_s: float) -> None:
        """Play a real trial in which the person was asked to rest, if there is any."""
        if self._prompts:
            self._play(self._prompts[self._random.integers(len(self._prompts))], beat_s)

    def _play(self, trial: Cue, at_s: float) -> None:
        """If there is still time, it begins with what led up to it, since the attempt before."""
        before_s = [0.0, *self._ends_s[: bisect_right(self._ends_s, trial.time_s)]][-1]
        lead_s = min(_LEAD_S, max(0.0, trial.time_s - before_s - _LINGERS_S))
        for cutter in self._cutters:
            cutter.play(trial, at_s, lead_s * cutter.has_time_for(at_s))

    def _cut(self, cutter: "_Cutter", times_s: Array) -> Array:
        self._plan_until(times_s[-1])
        return cutter.make(times_s)

    def _sum(self, changes: Array) -> Array:
        kept = 1 - 1 / (_LIGHT_RETURNS_S * _LIGHT_HZ)
        density, self._density = signal.lfilter([1], [1, -kept], changes, 0, self._density)
        return np.asarray(np.exp(density))


class _Cutter:
    """Joins stretches of one signal, each fading into the next at an even power."""

    def __init__(
        self,
        read: Callable[[Array], Array],
        rests: Sequence[Span],
        lasts_s: float,
        random: np.random.Generator,
    ) -> None:
        self._read, self._rests, self._lasts_s, self._random = read, rests, lasts_s, random
        self._due: list[tuple[float, float, Cue]] = []  # when to cut, when it begins, and what
        self._shifts_s = (rests[0][0], rests[0][0])  # to the recording's time: before, and now
        self._since_s = self._until_s = self._made_s = 0.0

    def has_time_for(self, at_s: float) -> bool:
        return at_s > self._made_s + 1

    def play(self, trial: Cue, at_s: float, lead_s: float) -> None:
        self._due = sorted([*self._due, (at_s - lead_s, at_s, trial)], key=lambda entry: entry[0])

    def make(self, times_s: Array) -> Array:
        """The next piece. A cut falls at the start of one, and a trial keeps to its own time."""
        now_s = self._made_s = float(times_s[0])
        if self._due and self._due[0][0] <= times_s[-1]:
            _, at_s, trial = self._due.pop(0)
            self._switch(now_s, trial.time_s - at_s, at_s + trial.duration_s + self._lasts_s)
        elif now_s >= self._until_s:
            lengths_s = np.diff(self._rests)[:, 0]
            chosen = self._random.choice(len(lengths_s), p=lengths_s / lengths_s.sum())
            begin_s, end_s = self._rests[chosen]
            begin_s = self._random.uniform(begin_s, max(begin_s, end_s - 4 * _SHORTEST_REST_S))
            self._switch(now_s, begin_s - now_s, now_s + end_s - begin_s - _FADE_S - _PIECE_S)
        if now_s >= self._since_s + _FADE_S:
            return self._read(times_s + self._shifts_s[1])
        angles = np.pi / 2 * ((times_s - self._since_s) / _FADE_S).clip(0, 1)[:, None]
        before, now = (self._read(times_s + shift_s) for shift_s in self._shifts_s)
        return np.asarray(before * np.cos(angles) + now * np.sin(angles))

    def _switch(self, now_s: float, shift_s: float, until_s: float) -> None:
        self._shifts_s, self._since_s, self._until_s = (self._shifts_s[1], shift_s), now_s, until_s


def _joinable(recording: Recording) -> Recording:
    """The recording without EEG offsets and mains hum, whose jumps would look like artefacts."""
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
        end_s, command = cue.time_s + cue.duration_s + _EEG_LASTS_S, meanings.get(cue.name, "rest")
        whole = not any(a < end_s and cue.time_s < b for a, b in unusable)
        if command != "rest" and cue.duration_s >= 1 and whole:
            found.setdefault(command, []).append(cue)
    if not found:
        raise BadInput(
            f"{recording.name} has no whole trial to splice. Say which markers are attempts with "
            "--cue MARKER=COMMAND, and how long they last with --cue-seconds."
        )
    return found


def _rests(recording: Recording, meanings: Mapping[str, str], lasts_s: float) -> list[Span]:
    """The spans that lie clear of every marker that does not mean rest."""
    others = (cue for cue in recording.markers if meanings.get(cue.name) != "rest")
    busy = [(cue.time_s, cue.time_s + cue.duration_s + lasts_s) for cue in others]
    found, free_s = [], -np.inf
    for begin_s, end_s in sorted(busy + _unusable(recording)):
        if begin_s - _SHORTEST_REST_S >= free_s > -np.inf:
            found.append((free_s, begin_s))
        free_s = max(free_s, end_s)
    if not found:
        raise BadInput(
            f"{recording.name} has no rest to splice: none that lasts {_SHORTEST_REST_S:g} s, once "
            f"{lasts_s:g} s have passed since a trial. Check --cue, or give another recording."
        )
    return found
