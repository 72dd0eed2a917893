"""The live device: every actor, who hears what, and who restarts with whom."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import trio

from actors.alarm.alarm import AlarmActor
from actors.control.server import ControlServer
from actors.events.courier import Courier
from actors.guard.client import GuardClient
from actors.guard.setup import AlarmWiring, Setup
from actors.health.health import Health
from actors.health.notifier import Notifier
from actors.recorder.historian import Historian
from actors.recorder.keeper import Keeper
from actors.recorder.recorder import Recorder
from actors.recorder.store import Store
from actors.runtime.lifetime import sole_error
from actors.runtime.loop_watchdog import watch_loop
from actors.runtime.mailbox import Outlet, Reader
from actors.runtime.supervisor import Budget, BudgetSpent, Child, Supervisor
from actors.sources.drivers.lsl import MarkerSource
from actors.sources.source import Source
from device.config import Config
from device.live.loader import Loader
from device.live.pipeline import INPUTS, Pipeline
from device.live.start import Start
from device.terminal.output import Rows
from protocols.aac.messages import Choice, Draft, Errand, Offer
from protocols.errors import DeviceFault
from protocols.files import history, lockouts
from protocols.files.journal import Checkpoint
from protocols.ipc import local_socket
from protocols.ipc.guard_link import Handover, Lease, Report
from protocols.ipc.requests import Prompt, Reload, Silence, Targets
from protocols.messages import Beat, Control, Cue, Decision, Gap, Samples, Status
from protocols.model import Model
from protocols.notices import (
    Alarm,
    AlarmDue,
    Demand,
    Loaded,
    NewModel,
    Pace,
    Reach,
    Standing,
    Troubles,
    Undelivered,
)

if TYPE_CHECKING:
    from device.terminal.view import View

# The nearer to the outputs, the less patience. The device can decide without the listeners.
_GUARD, _STAGE, _SOURCE, _LISTENER = Budget(3, 60), Budget(5, 60), Budget(10, 60), Budget(20, 60)

_SHOWN = Status, Report, Offer, NewModel  # a display needs the newest of each
_NEWS = Beat, Choice, Decision


class Device:
    """The actors of one configuration, connected and ready to `run`.

    Each actor has an outlet of its own, and is sent the kinds of message that are named with it.
    They start in the order of that list, and stop and close in reverse.
    """

    def __init__(
        self, config: Config, start: Start, speed: float = 1.0, rows: Rows = tuple
    ) -> None:
        """`rows` gives further rows for the view in the terminal."""
        self._start, folder = start, start.folder.path
        model, has_alarm = start.model, bool(config.alarm or config.board)
        usable, outputs = model if isinstance(model, Model) else None, len(config.guarded)
        self.pipeline = line = Pipeline(
            usable, config.policy, start.permission, outputs, start.kept.talk
        )
        self.control = ControlServer(folder, start.folder.listeners, has_alarm)
        self._guard = GuardClient(_setup(config, speed, insistent=start.follows_crash))
        loader, recorder, view = (
            Loader(config, start.persists),
            _recorder(config),
            _view(config, rows),
        )
        keeper = Keeper(folder, start.permission.lockout, start.kept, start.note)
        historian = Historian(history.folder_in(folder)) if config.console or config.board else None
        alarm = AlarmActor(config.alarm_after_s, start.alarm) if has_alarm else None
        courier = Courier(config.routes) if config.routes.outputs else None
        notifier = Notifier() if Notifier().address else None
        hears: list[tuple[Any, tuple[type, ...]]] = [
            (recorder, (*INPUTS, Cue, Beat, Offer, Choice, Decision, Status)),
            (historian, (Status, Choice if config.board else Decision, Undelivered)),
            (keeper, (Standing, Draft, Alarm)),
            (notifier, (Status, Report, Troubles)),
            (view, (*_SHOWN, *_NEWS)),
            (self.control, (*_SHOWN, Loaded)),
            (Health(config.needs), (Standing, Report, Troubles, Reach, Alarm, NewModel, Targets)),
            (alarm, (Status, Troubles, Draft, Control, Prompt, Silence, Handover)),
            (courier, (Lease, Errand, Beat, Offer, Choice, Status, Pace)),
            (self._guard, (Lease,)),
            (line, (NewModel,)),
            (loader, (Reload,)),
        ]
        budgets = {self._guard: _GUARD}
        self.children = [Child(each, budgets.get(each, _LISTENER)) for each, _ in hears if each]
        self.children += [Child(each, _STAGE) for each in (line.arbiter, line.board) if each]
        if config.markers:
            self.children.append(Child(MarkerSource(config.markers, Outlet()), _LISTENER))
        self.outside = Outlet()  # for the troubles of whatever runs beside the device
        self._outlets = [self.outside, *(child.actor.outlet for child in self.children)]
        self.children += _signal_path(config, line, loader)
        self._supervisor = Supervisor(self.children, start.persists)
        self._outlets.append(self._supervisor.outlet)

        for actor, kinds in (each for each in hears if each[0]):
            self.listen(actor.inbox, *kinds)
        self.listen(self._guard.alarm, AlarmDue)
        self.listen(self.control.watchers, *_SHOWN, *_NEWS)
        for outlet in (
            self.control.outlet,
            self._guard.outlet,
            self._supervisor.outlet,
            loader.outlet,
        ):
            line.listen_to(outlet)
        for modality, inlet in line.inlets.items():
            inlet.connect(self.control.watchers, Samples, Gap)
            for reader in filter(None, [self.control.watchers, view.inbox if view else None]):
                line.chains[modality][-1].outlet.connect(reader)
        if recorder:
            self._record(recorder)
        loader.begin(model)
        self.outside.post(Troubles("start", start.troubles))

    def listen(self, reader: Reader, *kinds: type) -> None:
        """Send `reader` every message of these kinds, from whichever actor it comes."""
        for outlet in self._outlets:
            outlet.connect(reader, *kinds)

    async def run(self) -> None:
        """Run until cancelled. However this ends, the outputs are off."""
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(watch_loop)
                nursery.start_soon(self._guard.keep_spare)
                await self._supervisor.run()
        except* BudgetSpent as group:
            folder = self._start.folder.path
            if self.pipeline.policy.faults or not self._start.persists:
                lockouts.keep(folder, "faults")
            disarmed = ", and the device is disarmed" * (lockouts.read(folder) == "faults")
            raise DeviceFault(f"{sole_error(group)} The outputs are off{disarmed}.") from group

    def _record(self, recorder: Recorder) -> None:
        line = self.pipeline
        recorder.outlet.connect(line.inbox, Checkpoint)
        line.outlet.connect(recorder.inbox, Checkpoint)
        self.listen(recorder.cues, Cue)
        for outlet in (*line.inlets.values(), line.steps):
            outlet.connect(recorder.inbox)
            outlet.connect(recorder.cues, Cue)


def _signal_path(config: Config, line: Pipeline, loader: Loader) -> list[Child]:
    """Return each source and its stages. One that fails restarts with those after it."""
    children, sources = [], []
    for modality, settings in config.sources.items():
        conditioning, classifier = line.chains[modality]
        children.append(Child(classifier, _STAGE, [line.arbiter]))
        children.append(Child(conditioning, _STAGE, [classifier, line.arbiter]))
        source = Source(modality, settings.driver(), line.inlets[modality])
        loader.outlet.connect(source.inbox, Demand)
        sources.append(Child(source, _SOURCE, [conditioning, classifier, line.arbiter]))
    return children + sources


def _setup(config: Config, speed: float, insistent: bool) -> Setup:
    alarm, address = config.alarm, local_socket.address(Path(config.state))
    wiring = AlarmWiring(alarm.after_s, alarm.reverse, address) if alarm and alarm.relay else None
    return Setup(config.wired, speed, wiring, insistent=insistent)


def _recorder(config: Config) -> Recorder | None:
    store = Store(config.journal_folder, config.journal.quota_mb << 20)
    return Recorder(store) if config.journal.record else None


def _view(config: Config, rows: Rows) -> "View | None":
    if not sys.stdout.isatty():
        return None
    from device.terminal.view import View

    return View(config.switched, rows)
