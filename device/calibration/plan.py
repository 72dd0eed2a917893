"""What a calibration asks of the wearer, and in which order."""

import math
import random
from collections.abc import Sequence
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct, structs

from device.config import Config
from device.judging.scoring import REST
from protocols.errors import BadInput
from protocols.paradigms import FASTEST_HZ, PARADIGMS, SLOWEST_HZ, ParadigmName, rate_in_name
from protocols.sensors import montage
from protocols.tasks import Task

SETTLE_S = 12.0  # before the first cue and after a pause: NIRS needs 8 s of history
MAX_TARGETS = 8

# None is a harmonic of another, all lie above the alpha rhythm, and a 60 Hz screen shows them.
_FLICKER_HZ = (13.0, 17.0, 21.0, 15.0, 19.0, 23.0, 14.0, 16.0)
_BACK_OF_HEAD = -0.35  # as `montage` counts: the P row, and all behind it
_IDLE_PIECE_S = 30.0  # so that a pause loses little of the idle time
_BY_BEATS = tuple(name for name, kind in PARADIGMS.items() if kind.act == "beats")


class Preset(NamedTuple):
    """A calibration protocol: its timing and its number of trials."""

    name: str
    title: str
    paradigms: tuple[ParadigmName, ...]
    cue_s: float
    rest_s: tuple[float, float]
    trials: int = 0  # of each command; by default, `total` divided among the commands
    total: int = 24
    ready_s: float = 0.0  # a cross warns of the cue
    # If not 0, each trial also has a beat to ignore, which is followed by this much rest.
    after_ignored_s: float = 0.0
    idle_s: float = 120.0
    is_paced: bool = False  # its cues come as the device's beats do

    @property
    def tops_up(self) -> bool:
        """Whether it is trained together with the calibrations before it."""
        return self.name == "top-up"

    def round_s(self, commands: int) -> float:
        """Return the mean time for one trial of each command, with their ignored beats."""
        ignored_s = self.cue_s + self.after_ignored_s if self.after_ignored_s else 0.0
        return commands * (self.ready_s + self.cue_s + sum(self.rest_s) / 2 + ignored_s)

    def slowed(self, beat_s: float) -> "Preset":
        """Return the preset at the period to which the carer has slowed the device's beat."""
        rest_s = max(self.rest_s[0], beat_s - self.cue_s)
        slower = self._replace(rest_s=(rest_s, rest_s), after_ignored_s=rest_s)
        return slower if self.is_paced else self


_PACED = Preset("short", "Short", _BY_BEATS, 4.0, (4.0, 4.0), after_ignored_s=4.0, is_paced=True)
PRESETS = (
    _PACED._replace(total=32, idle_s=100.0),
    _PACED._replace(name="top-up", title="Top-up", total=6, idle_s=0.0),
    Preset("short", "Short", ("ssvep",), 5.0, (11.0, 16.0)),
    Preset("top-up", "Top-up", ("ssvep",), 5.0, (8.0, 10.0), total=6, idle_s=0.0),
    Preset("blokland", "Blokland 2014", ("switch",), 15.0, (27.0, 33.0), 12, after_ignored_s=5.0),
    Preset("fazli", "Fazli 2012", ("motor",), 4.0, (9.0, 12.0), 100, ready_s=2.0),
    Preset("lee", "Lee 2015", ("motor",), 4.0, (9.0, 12.0), 50, ready_s=2.0),
    Preset("tomita", "Tomita 2014", ("ssvep",), 15.0, (14.0, 16.0), 5),
)


class Step(NamedTuple):
    """One planned trial, or one stretch of idle time."""

    command: str  # REST for a beat to ignore, or with no `rest_s` for a stretch of idle time
    ready_s: float
    cue_s: float
    rest_s: float

    @property
    def seconds(self) -> float:
        return self.ready_s + self.cue_s + self.rest_s


class PlanRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """The carer's choices for a calibration session."""

    paradigm: ParadigmName
    preset: str = "short"
    trials: Annotated[int, Meta(ge=5, le=200)] | None = None  # of each command
    idle_s: Annotated[float, Meta(ge=0, le=3600)] | None = None
    feedback: bool = True
    tasks: tuple[Task, ...] | None = None  # by default, those that the wearer has had so far


def commands(config: Config, paradigm: ParadigmName) -> tuple[str, ...]:
    """Return the configuration's commands, or raise `BadInput` if the paradigm cannot give them."""
    names = _for_board(config, config.board.targets, paradigm) if config.board else config.commands
    kind, listed = PARADIGMS[paradigm], ", ".join(names)
    if any(name.lower() == REST or name.lower().startswith("bad_") for name in names):
        raise BadInput(
            "A command cannot be called rest, or begin with BAD_. Rename it in the configuration."
        )
    if config.eeg is None and (kind.needs_eeg or config.nirs is None):
        raise BadInput(
            "This kind of calibration needs EEG electrodes, and this device is set up with none."
        )
    config.check_sensors(kind)
    if kind.has_one_command and len(names) > 1:
        raise BadInput(
            f"One movement gives one command, and this device has several: {listed}. Whoever set "
            "it up can add a board or a scan, so that one movement can choose among them."
        )
    if kind.tells_movements_apart and len(names) < kind.least_commands:
        raise BadInput(f"Each movement needs its own output, and this device has only {listed}.")
    if kind.flickers and len(names) > MAX_TARGETS:
        raise BadInput(f"At most {MAX_TARGETS} targets can be shown, and there are {len(names)}.")
    if kind.flickers and config.eeg and (misfit := flicker_misfit(config.eeg.names)):
        raise BadInput(misfit)
    return names


def _for_board(config: Config, targets: int, paradigm: ParadigmName) -> tuple[str, ...]:
    """Return the commands to calibrate for a board.

    A board works with any commands, so their names matter only during the calibration.
    """
    if PARADIGMS[paradigm].least_for_board is None:
        raise BadInput(
            "The board needs only one movement, which is also easier to learn. Calibrate with one "
            "movement, or with flicker."
        )
    if PARADIGMS[paradigm].has_one_command:
        return ("press",)
    named = tuple(target.command for target in config.calibration.flicker)
    return named or tuple(f"{hz:g}Hz" for hz in sorted(_FLICKER_HZ[:targets]))


def flicker_misfit(electrodes: Sequence[str]) -> str | None:
    """Return why these electrodes cannot see an SSVEP, or None if they can.

    An electrode whose place is unknown is assumed to be well placed.
    """
    places = [montage.position(name) for name in electrodes if name]
    if not places or any(place is None or place[1] < _BACK_OF_HEAD for place in places):
        return None
    return (
        "Flicker shows only at the back of the head, and no electrode is there. Whoever set the "
        "device up can move some to Oz, O1, O2 and POz, and enter those names in the configuration."
    )


def flicker_hz(config: Config) -> dict[str, float]:
    """Return each command's flicker rate.

    It comes from the configuration, or else from a name such as 13Hz, or else it is the next free
    rate.
    """
    names = commands(config, "ssvep") if config.board else config.commands
    given = {name: hz for name in names if (hz := rate_in_name(name)) is not None}
    given |= {target.command: target.hz for target in config.calibration.flicker}
    if unknown := given.keys() - names:
        raise BadInput(
            f"[calibration] gives a flicker rate for '{min(unknown)}', but no output has that "
            "command."
        )
    free = (hz for hz in _FLICKER_HZ if all(abs(hz - other) >= 0.5 for other in given.values()))
    rates_hz = {name: given.get(name) or next(free, 0.0) for name in names}
    in_range = all(SLOWEST_HZ <= hz <= FASTEST_HZ for hz in rates_hz.values())
    if len(set(rates_hz.values())) < len(rates_hz) or not in_range:
        raise BadInput(
            f"Each target needs its own rate, from {SLOWEST_HZ} to {FASTEST_HZ} Hz. "
            "Set flicker in [calibration]."
        )
    return rates_hz


def presets_for(paradigm: ParadigmName) -> dict[str, Preset]:
    return {preset.name: preset for preset in PRESETS if paradigm in preset.paradigms}


def preset_of(request: PlanRequest) -> Preset:
    if request.preset not in (suited := presets_for(request.paradigm)):
        raise BadInput(f"For the {request.paradigm} paradigm, the presets are {', '.join(suited)}.")
    return suited[request.preset]


def trials_of(preset: Preset, commands: int) -> int:
    return preset.trials or max(1 if preset.tops_up else 4, math.ceil(preset.total / commands))


def continued(request: PlanRequest, is_top_up: bool, done: int, commands: int) -> PlanRequest:
    """Return the request for adding to a calibration that has `done` trials.

    A request that gives a number of trials is unchanged. Otherwise, it asks for the trials that the
    calibration still lacks, or for half the usual number if it lacks none.
    """
    if request.trials:
        return request
    preset = presets_for(request.paradigm)[name := "top-up" if is_top_up else "short"]
    usual = trials_of(preset, commands)
    lacking = usual - done // commands
    idle_s = preset.idle_s if lacking >= usual / 2 else 0.0  # the free time lies in the middle
    trials = lacking if lacking > 0 else math.ceil(usual / 2)
    return structs.replace(request, preset=name, trials=trials, idle_s=idle_s)


def likeliest(config: Config) -> ParadigmName:
    """Return the paradigm that a device with no model yet seems to be set up for."""
    places = [montage.position(name) for name in (config.eeg.names if config.eeg else ()) if name]
    at_back = sum(place is not None and place[1] < _BACK_OF_HEAD for place in places)
    has_rates = config.calibration.flicker or any(map(rate_in_name, config.commands))
    if has_rates or 2 * at_back > len(places):
        return "ssvep"
    return "motor" if len(config.commands) > 1 else "switch"


def steps(
    request: PlanRequest, names: tuple[str, ...], chance: random.Random, beat_s: float = 0.0
) -> list[Step]:
    """Return a session's steps. `beat_s` is the period to which the carer has slowed the beat.

    They are shuffled two rounds at a time, so that the wearer cannot predict a cue, and a session
    that ends early is still balanced. The free idle time lies in the middle, where no drift can be
    mistaken for it.
    """
    preset, order = preset_of(request).slowed(beat_s), []
    trials = request.trials or trials_of(preset, len(names))
    for left in range(trials, 0, -2):
        asked = [*names] * min(left, 2)
        asked += [REST] * len(asked) if preset.after_ignored_s else []
        order += chance.sample(asked, len(asked))
    planned = []
    for name in order:
        rest_s = (name == REST and preset.after_ignored_s) or chance.uniform(*preset.rest_s)
        planned.append(Step(name, preset.ready_s, preset.cue_s, rest_s))
    idle_s = preset.idle_s if request.idle_s is None else request.idle_s
    pieces, middle = math.ceil(idle_s / _IDLE_PIECE_S), len(planned) // 2
    idle = [Step(REST, 0.0, idle_s / pieces, 0.0) for _ in range(pieces)]
    return [*planned[:middle], *idle, *planned[middle:]]
