"""A calibration's folder: its notes, its sessions' journals, and its model and report."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import msgspec
import tomli_w
import trio
from msgspec import Meta, Struct, structs

from device.calibration import plan, worker
from device.calibration.sequencer import DROPPED
from device.config import Config, Target, toml_file
from device.judging.scoring import REST
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.disk import write_whole
from protocols.messages import Cue
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName

VERSION = 2

_NOTES = "calibration.toml"
_MOST_TOP_UPS = 6  # that one training uses, which bounds its time
_FolderName = Annotated[str, Meta(pattern=r"^\d{4}_[^/]*$")]

Progress = Callable[[float], None]  # is told the share that is done


class Notes(Struct, frozen=True):
    """The contents of `calibration.toml`: what the calibration is for."""

    version: Annotated[int, Meta(ge=1, le=VERSION)]
    started: str  # in ISO 8601
    paradigm: ParadigmName
    commands: tuple[str, ...]
    flicker: tuple[Target, ...] = ()
    earlier: tuple[_FolderName, ...] = ()  # the calibrations that it tops up


class Calibration(NamedTuple):
    """One calibration on the disk, which may have several sessions, and can be trained."""

    path: Path
    notes: Notes

    @classmethod
    def new(cls, config: Config, paradigm: ParadigmName, tops_up: bool = False) -> Self:
        commands, now = plan.commands(config, paradigm), datetime.now().astimezone()
        rates_hz = plan.flicker_hz(config) if PARADIGMS[paradigm].flickers else {}
        targets = tuple(Target(name, hz) for name, hz in rates_hz.items())
        notes = Notes(VERSION, now.isoformat(timespec="seconds"), paradigm, commands, targets)
        if tops_up:
            notes = structs.replace(notes, earlier=cls._to_top_up(config, notes))
        number = 1 + max((int(path.name[:4]) for path in _folders(config)), default=0)
        path = Path(config.calibration.folder, f"{number:04}_{now:%Y-%m-%d_%H-%M}")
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
        """The newest calibration that has a trial in it."""
        found = (cls.open(path) for path in _folders(config)[::-1] if (path / _NOTES).exists())
        return next((each for each in found if each.trials()), None)

    @classmethod
    def _to_top_up(cls, config: Config, notes: Notes) -> tuple[str, ...]:
        """The newest full calibration of this kind, and the latest top-ups since."""
        names: list[str] = []
        for path in _folders(config)[::-1]:
            found = cls.open(path) if (path / _NOTES).exists() else None
            if found and _kind(found.notes) == _kind(notes) and found.trials():
                if found.notes.earlier:
                    names.append(path.name)
                elif found.model_path.exists():  # one that was abandoned is no full one
                    return (path.name, *names[:_MOST_TOP_UPS][::-1])
        raise BadInput(
            "There is no trained calibration of this kind, with these commands, to top up. "
            "Make a full one first."
        )

    @property
    def commands(self) -> tuple[str, ...]:
        return self.notes.commands

    @property
    def runs_folder(self) -> Path:
        return self.path / "sittings"  # the on-disk name for the sessions' journals

    @property
    def model_path(self) -> Path:
        return self.path / "trained.model"

    @property
    def report_path(self) -> Path:
        return self.path / "report.html"

    def trials(self) -> int:
        return sum(self._trials_by_run().values())

    async def train(self, config: Config, progress: Progress = lambda _: None) -> Model:
        await self._produce("model", self.model_path, config, progress)
        return model_file.load(self.model_path)

    async def report(self, config: Config) -> None:
        await self._produce("report", self.report_path, config, lambda _: None)

    async def _produce(
        self, product: Literal["model", "report"], out: Path, config: Config, progress: Progress
    ) -> None:
        if not (runs := await trio.to_thread.run_sync(self._runs)):
            raise BadInput("This calibration has no trials yet.")
        earlier, own = await trio.to_thread.run_sync(self._earlier_runs), config.calibration
        rates_hz = {target.command: target.hz for target in self.notes.flicker}
        learning = worker.Learning(
            rates_hz, own.age_years, own.false_per_minute, own.false_per_hour
        )
        job = worker.Job(product, bytes(out), runs, earlier, self.notes.paradigm, learning)
        await worker.run(job, progress)

    def _runs(self) -> list[bytes]:
        """The paths of the sessions' journals that have a trial in them."""
        return [bytes(run) for run, count in self._trials_by_run().items() if count]

    def _earlier_runs(self) -> list[bytes]:
        folders = (self._replace(path=self.path.with_name(name)) for name in self.notes.earlier)
        return [run for each in folders for run in each._runs()]

    def _trials_by_run(self) -> dict[Path, int]:
        counts = {}
        segments = self.runs_folder.glob(f"*/*{journal.SUFFIX}")
        for run in sorted({segment.parent for segment in segments}):
            if any(segment.stat().st_size for segment in journal.segments(run)):
                cues = [entry for entry in journal.read(run) if isinstance(entry, Cue)]
                bad = [(c.time_s, c.time_s + c.duration_s) for c in cues if c.name == DROPPED]
                asked = (cue for cue in cues if cue.name not in (REST, DROPPED))
                counts[run] = sum(not any(a <= cue.time_s < b for a, b in bad) for cue in asked)
        return counts


def _kind(notes: Notes) -> tuple[object, ...]:
    return notes.paradigm, {*notes.commands}, {*notes.flicker}


def _folders(config: Config) -> list[Path]:
    """The calibrations' folders, by number: with no battery, a clock may start in the past."""
    return sorted(Path(config.calibration.folder).glob("[0-9]" * 4 + "_*"))
