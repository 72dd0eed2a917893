"""A seeded simulated person. The same seed is the same person; each day has fresh signals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from firmware_sim import blood, brain
from firmware_sim.tape import Tape
from firmware_sim.wearer import Wearer, cut_short
from protocols.arrays import Array
from protocols.messages import Cue, EegLayout, NirsLayout
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.recordings import Recording, Stream
from protocols.wire import ninjanirs

FLICKER_HZ = {"13Hz": 13.0, "17Hz": 17.0, "21Hz": 21.0}
COMMANDS = {"switch": ("press",), "motor": ("left", "right"), "ssvep": tuple(FLICKER_HZ)}
ATTEMPT_S = 5.0
AHEAD_OF_CUES_S = 0.25  # the `ahead_s` of a person who has to react
NEAR = {"S1": "C3", "S2": "C4"}  # where the sources of light sit

_MOTOR = ("C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4")
_OCCIPITAL = ("Oz", "O1", "O2", "PO3", "POz", "PO7", "PO8", "PO4")
_MIDLINE = ("C1", "C2", "Cz", "FCz", "CP1", "CP2", "CP5", "CP6")
SIXTEEN = {"switch": _MOTOR + _MIDLINE, "motor": _MOTOR + _MIDLINE, "ssvep": _OCCIPITAL + _MOTOR}
PAIRS_MM = {
    "S1_D1": 35.0,
    "S1_D2": 30.0,
    "S1_D3": 10.0,
    "S2_D4": 35.0,
    "S2_D5": 30.0,
    "S2_D6": 10.0,
}


def schedule(
    commands: Sequence[str], seed: int, first_s: float = 15.0, rest_s: tuple[float, float] = (9, 16)
) -> Iterator[Cue]:
    """Yield attempts for ever, in shuffled rounds of the commands, with uneven rests between."""
    random, time_s = np.random.default_rng(seed), first_s
    while True:
        for command in random.permutation(commands):
            yield Cue(round(time_s, 2), ATTEMPT_S, str(command))
            time_s += ATTEMPT_S + random.uniform(*rest_s)


class Person(Wearer):
    """A `Wearer` whose EEG and NIRS are synthetic."""

    def __init__(
        self,
        paradigm: ParadigmName,
        plan: Iterator[Cue],
        seed: int = 0,
        day: int = 0,
        strength: float = 1.0,
        channels: Sequence[str] = (),
        flicker_hz: Mapping[str, float] = FLICKER_HZ,
        ahead_s: float = 1.0,
        nirs_strength: float | None = None,
        wavelengths_nm: Sequence[float] = ninjanirs.WAVELENGTHS_NM,
        rhythm_hz: float | None = None,
        drift: float = 0.0,
        pairs_mm: Mapping[str, float] = PAIRS_MM,
        hands: Mapping[str, str] = {},
    ) -> None:
        """At `strength` 1 the responses are those of a good real user; at 0 there are none.

        `hands` says which hand, "left" or "right", stands for a command of another name.
        """
        super().__init__(plan, by_beats=PARADIGMS[paradigm].act == "beats")
        names = tuple(channels or SIXTEEN[paradigm][:8])
        eeg = EegLayout(250.0, names)
        nirs = NirsLayout(
            ninjanirs.RATE_HZ, (*pairs_mm,), (*pairs_mm.values(),), (*wavelengths_nm,)
        )
        self.eeg_layout: EegLayout | None = eeg
        self.nirs_layout: NirsLayout | None = nirs
        traits, today = (np.random.default_rng(key).spawn(3) for key in ([seed], [seed, day + 1]))
        self._moods, self._hands = today[2], hands
        self._efforts: list[tuple[Cue, float]] = []
        head = brain.Brain(names, traits[0], today[0], strength, flicker_hz, rhythm_hz, drift)
        nirs_strength = strength if nirs_strength is None else nirs_strength
        flow = blood.Blood(nirs, traits[1], today[1], nirs_strength)
        around = self._around
        self._eeg = Tape(lambda t: head.make(t, around(t)), brain.RATE_HZ, eeg.width, ahead_s)
        self._light = Tape(lambda t: flow.make(t, around(t)), blood.RATE_HZ, nirs.width, ahead_s)

    def attempt(self, intent: Cue) -> None:
        """Add an attempt of random strength. Signals are made up to `ahead_s` before their time."""
        super().attempt(intent)
        for cue, effort in self._efforts[-1:]:  # nobody looks at two targets at once
            if cue.name != intent.name and 0 < intent.time_s - cue.time_s < cue.duration_s:
                self._efforts[-1] = cut_short(cue, intent.time_s), effort
        self._efforts.append((intent, self._moods.uniform(0.6, 1.4)))

    def relax(self, at_s: float) -> None:
        super().relax(at_s)
        self._efforts[-1:] = [(cut_short(cue, at_s), effort) for cue, effort in self._efforts[-1:]]

    def record(self, seconds: float) -> Recording:
        """Return the first `seconds` of this day, with the intents as its markers."""
        assert self.eeg_layout is not None and self.nirs_layout is not None
        eeg_s = np.arange(round(seconds * self.eeg_layout.rate_hz)) / self.eeg_layout.rate_hz
        nirs_s = np.arange(round(seconds * self.nirs_layout.rate_hz)) / self.nirs_layout.rate_hz
        return Recording(
            "the simulated calibration",
            Stream(self.eeg_layout, eeg_s, self.eeg(eeg_s).astype(np.float32)),
            Stream(self.nirs_layout, nirs_s, self.light(nirs_s).astype(np.float32)),
            tuple(self.intents(seconds - ATTEMPT_S)),
        )

    def _around(self, times_s: Array) -> list[tuple[Cue, float]]:
        self._plan_until(times_s[-1])
        oldest_s = times_s[0] - blood.RESPONSE_LASTS_S
        return [
            (Cue(cue.time_s, cue.duration_s, self._hands.get(cue.name, cue.name)), effort)
            for cue, effort in self._efforts
            if cue.name != "rest"
            and cue.duration_s
            and cue.time_s <= times_s[-1]
            and cue.time_s + cue.duration_s > oldest_s
        ]


def calibration(
    paradigm: ParadigmName,
    seed: int = 0,
    strength: float = 1.0,
    trials: int = 30,
    commands: Sequence[str] = (),
    **fitted: Any,
) -> Recording:
    """Return a cued calibration of this person, on day 0. `fitted` is passed to `Person`."""
    plan = schedule(commands or COMMANDS[paradigm], seed)
    cues = [next(plan) for _ in range(trials)]
    person = Person(paradigm, iter(cues), seed, 0, strength, **fitted)
    return person.record(math.ceil(cues[-1].time_s) + 20)
