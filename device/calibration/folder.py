"""A calibration's folder: its notes, its sessions' journals, and its model and report."""

import logging
import os
import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import msgspec
import tomli_w
import trio
from msgspec import Meta, Struct, structs

from device.calibration import model_store, plan, sittings, tasks, worker
from device.calibration.sittings import Sitting
from device.config import Config, Target, toml_file
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import leftovers
from protocols.files.disk import write_whole
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.tasks import Task
from protocols.troubles import Trouble, trouble

log = logging.getLogger(__name__)

VERSION = 3

_NOTES, _SITTINGS = "calibration.toml", "sittings"
_ENOUGH_TRIALS = 5  # of each command, for any training
_MOST_TOP_UPS = 6  # that one training uses, which bounds its time
_FolderName = Annotated[str, Meta(pattern=r"^\d{4}_[^/]*$")]

Progress = Callable[[float], None]  # is called with the share that is done


class Notes(Struct, frozen=True):
    """The contents of `calibration.toml`: what the calibration is for."""

    version: Annotated[int, Meta(ge=1, le=VERSION)]
    started: str  # in ISO 8601
    paradigm: ParadigmName
    commands: tuple[str, ...]
    flicker: tuple[Target, ...] = ()
    earlier: tuple[_FolderName, ...] = ()  # the calibrations that it tops up
    tasks: tuple[Task, ...] = ()  # from version 3


class Survey(NamedTuple):
    """How many whole trials a calibration has, and what is left out because it is damaged."""

    trials: int
    troubles: tuple[Trouble, ...]


class Calibration(NamedTuple):
    """One calibration on the disk, which may have several sessions, and can be trained."""

    path: Path
    notes: Notes

    @classmethod
    def new(
        cls,
        config: Config,
        paradigm: ParadigmName,
        tops_up: bool = False,
        chosen: Sequence[Task] | None = None,
    ) -> Self:
        """Make a calibration's folder.

        If no tasks are `chosen`, the wearer keeps the same tasks as before.
        """
        notes = _notes(config, paradigm, cls.tasks_for(config, paradigm, chosen))
        if tops_up:
            earlier = tuple(each.path.name for each in cls._to_top_up(config, notes))
            notes = structs.replace(notes, earlier=earlier)
        before = folders(Path(config.calibration.folder))
        number = 1 + max((int(path.name[:4]) for path in before), default=0)
        for folder in before:
            _tidy(folder)
        started = datetime.fromisoformat(notes.started)
        path = Path(config.calibration.folder, f"{number:04}_{started:%Y-%m-%d_%H-%M}")
        try:
            path.mkdir(mode=0o700, parents=True)
        except OSError as error:
            raise BadInput(f"Cannot make the folder {path}: {error.strerror}.") from error
        write_whole(path / _NOTES, tomli_w.dumps(msgspec.to_builtins(notes)).encode())
        return cls(path, notes)

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(path, toml_file.read(path / _NOTES, Notes))

    @classmethod
    def latest(cls, config: Config) -> Self | None:
        """Return the newest calibration with a whole trial, or else the newest damaged one."""
        whole = (each for each in cls._newest_first(config) if each.trials())
        damaged = (each for each in cls._newest_first(config) if _damage(each.path))
        return next(whole, None) or next(damaged, None)

    @classmethod
    def tasks_for(
        cls, config: Config, paradigm: ParadigmName, chosen: Sequence[Task] | None = None
    ) -> tuple[Task, ...]:
        """Return the `chosen` tasks, or else those of the model in use or the last calibration."""
        commands = plan.commands(config, paradigm)
        if chosen is None:
            before = (each.notes for each in cls._newest_first(config))
            known = model_store.in_use(config) or next(before, None)
            had = known.tasks if known and known.paradigm == paradigm else ()
            chosen = [each for each in had if each.command in commands]
        return tasks.checked(chosen, paradigm, commands)

    @classmethod
    def can_top_up(cls, config: Config, paradigm: ParadigmName) -> bool:
        """Return whether a top-up could be trained, and the device still has all its sensors."""
        try:
            full, *_ = cls._to_top_up(
                config, _notes(config, paradigm, cls.tasks_for(config, paradigm))
            )
        except BadInput as error:
            log.debug("No top-up is possible: %s", error)
            return False
        return not any(each.has_lost_sensors(config) for each in full._with_trials())

    @classmethod
    def behind(cls, config: Config, name: str) -> Self | None:
        """Return the calibration that gave the model of this name, if one did."""
        for each in cls._newest_first(config):
            if model_store.name_in(each.model_path) == name:
                return each
        return None

    @classmethod
    def _newest_first(cls, config: Config) -> Iterator[Self]:
        for path in folders(Path(config.calibration.folder))[::-1]:
            if notes := _read_notes(path):
                yield cls(path, notes)

    @classmethod
    def _to_top_up(cls, config: Config, notes: Notes) -> list[Self]:
        """Return the newest full calibration of this kind, and the latest top-ups since."""
        since: list[Self] = []
        for found in cls._newest_first(config):
            if _kind(found.notes) != _kind(notes) or not found.trials():
                continue
            fits = all(each.can_join(config) for each in found._with_trials())
            if found.notes.earlier:
                since += [found] * fits
            elif found.model_path.exists():  # an abandoned calibration does not count as full
                if not fits:
                    raise BadInput(
                        "The last full calibration had other sensors, so it cannot be topped up. "
                        "Do a new full calibration."
                    )
                if not found._is_too_damaged():
                    return [found, *since[:_MOST_TOP_UPS][::-1]]
        raise BadInput(
            "There is nothing to top up: no trained calibration has this paradigm, these commands "
            "and these tasks. Do a full calibration first."
        )

    @property
    def commands(self) -> tuple[str, ...]:
        return self.notes.commands

    @property
    def runs_folder(self) -> Path:
        return self.path / _SITTINGS  # the on-disk name for the sessions' journals

    @property
    def model_path(self) -> Path:
        return self.path / "trained.model"

    @property
    def report_path(self) -> Path:
        return self.path / "report.html"

    def trials(self) -> int:
        return sum(each.trials.total() for each in self._with_trials())

    def runs(self) -> list[Path]:
        """Return the journals to train on, including those of the calibrations that it tops up."""
        return [Path(os.fsdecode(each)) for each in _runs(self.path, *self._earlier())]

    def survey(self) -> Survey:
        """Count the whole trials, and list the damage.

        That includes damage to the calibrations that this one tops up, and to any newer ones,
        which may be why this is the latest.
        """
        newer = (path for path in folders(self.path.parent) if path > self.path)
        troubles = [each for path in (*self._earlier(), self.path) for each in _damage(path)]
        for path in newer:
            is_unreadable = (path / _NOTES).exists() and not _read_notes(path)
            unreadable = [trouble("damaged-calibration", name=path.name)]
            troubles += unreadable if is_unreadable else _damage(path)
        return Survey(self.trials(), tuple(troubles))

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keep the folder from being tidied away while a session records in it."""
        with ExitStack() as stack:
            try:
                stack.enter_context(leftovers.holding(self.path))
            except OSError as error:
                raise BadInput(f"Cannot use the folder {self.path}: {error.strerror}.") from error
            yield

    async def train(self, config: Config, progress: Progress = lambda _: None) -> Model:
        try:
            self.report_path.unlink(missing_ok=True)  # it describes the old model
        except OSError as error:
            raise BadInput(f"Cannot use the folder {self.path}: {error.strerror}.") from error
        await self._produce("model", self.model_path, config, progress)
        return model_file.load(self.model_path)

    async def report(self, config: Config) -> None:
        await self._produce("report", self.report_path, config, lambda _: None)

    async def _produce(
        self, product: Literal["model", "report"], out: Path, config: Config, progress: Progress
    ) -> None:
        if not (runs := await trio.to_thread.run_sync(_runs, self.path)):
            raise BadInput("This calibration has no trials yet.")
        earlier, own = await trio.to_thread.run_sync(_runs, *self._earlier()), config.calibration
        rates_hz = {target.command: target.hz for target in self.notes.flicker}
        learning = worker.Learning(
            rates_hz, own.age_years, own.false_per_minute, own.false_per_hour, own.sensors
        )
        job = worker.Job(product, bytes(out), runs, earlier, self.notes.paradigm, learning)
        await worker.run(structs.replace(job, tasks=self.notes.tasks), progress)

    def _earlier(self) -> list[Path]:
        return [self.path.with_name(name) for name in self.notes.earlier]

    def _with_trials(self) -> list[Sitting]:
        return [each for each in sittings.found_in(self.runs_folder) if each.trials]

    def _is_too_damaged(self) -> bool:
        """Return whether damage has left some command with too few trials to build on."""
        counts = sum((each.trials for each in self._with_trials()), Counter[str]())
        added = plan.trials_of(plan.presets_for(self.notes.paradigm)["top-up"], len(self.commands))
        fewest = min((counts[command] for command in self.commands), default=0)
        return bool(_damage(self.path)) and fewest + added < _ENOUGH_TRIALS


def _notes(config: Config, paradigm: ParadigmName, chosen: tuple[Task, ...]) -> Notes:
    """Return the notes of a calibration that starts now."""
    commands, now = plan.commands(config, paradigm), datetime.now().astimezone()
    rates_hz = plan.flicker_hz(config) if PARADIGMS[paradigm].flickers else {}
    targets = tuple(Target(name, hz) for name, hz in rates_hz.items())
    started = now.isoformat(timespec="seconds")
    return Notes(VERSION, started, paradigm, commands, targets, tasks=chosen)


def _read_notes(path: Path) -> Notes | None:
    try:
        return toml_file.read(path / _NOTES, Notes)
    except BadInput as error:
        log.debug("%s", error)  # `survey` reports it
        return None


def _runs(*paths: Path) -> list[bytes]:
    """Return the paths of these calibrations' journals that have a whole trial in them."""
    found = (each for path in paths for each in sittings.found_in(path / _SITTINGS))
    return [bytes(each.path) for each in found if each.trials]


def _damage(path: Path) -> list[Trouble]:
    return [each.trouble for each in sittings.found_in(path / _SITTINGS) if each.trouble]


def _tidy(path: Path) -> None:
    """Delete what killed processes left in a calibration's folder, and the folder if it is unused.

    A folder stays if it has a trial, a recording that cannot be read, a model or any other file.
    """
    try:
        is_abandoned = not (leftovers.is_new(path) or leftovers.is_held(path))
        leftovers.sweep(path)
        files = (each for each in path.rglob("*") if not each.is_dir() and each != path / _NOTES)
        is_bare = is_abandoned and all(sittings.is_part(path / _SITTINGS, each) for each in files)
        if is_bare and not (_runs(path) or _damage(path)):
            shutil.rmtree(path)
    except OSError as error:
        log.warning("Cannot tidy %s: %s.", path, error.strerror or error)


def _kind(notes: Notes) -> tuple[object, ...]:
    return notes.paradigm, {*notes.commands}, {*notes.flicker}, {*notes.tasks}


def folders(folder: Path) -> list[Path]:
    """Return the calibrations' folders in order of their numbers.

    Dates cannot be trusted, because a clock with no battery may start in the past.
    """
    return sorted(folder.glob("[0-9]" * 4 + "_*"))
