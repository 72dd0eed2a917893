"""The live device: its actors, and which restart together. Each actor says what it `hears`."""

import math
import sys
from collections.abc import Sequence
from pathlib import Path

from actors.alarm.alarm import AlarmActor
from actors.control.server import WATCHED, ControlServer
from actors.events.courier import Courier
from actors.events.witness import Contact, Witness
from actors.guard.client import GuardClient
from actors.guard.setup import AlarmWiring, Setup
from actors.health.health import Health
from actors.health.notifier import Notifier
from actors.prediction.predictor import Predictor
from actors.recorder.collector import Collector
from actors.recorder.historian import Historian
from actors.recorder.keeper import Keeper
from actors.recorder.recorder import Recorder
from actors.recorder.store import Store
from actors.runtime.actor import Actor
from actors.runtime.loop_watchdog import watch_loop
from actors.runtime.mailbox import Outlet, Reader
from actors.runtime.supervisor import Budget, BudgetSpent, Child, Supervisor
from actors.sources.drivers.lsl import MarkerSource
from actors.sources.source import Source
from device.config import Config
from device.live.loader import Loader
from device.live.pipeline import Pipeline
from device.live.start import Start
from device.terminal.output import Rows
from protocols.errors import DeviceFault
from protocols.files import history, lessons, lockouts
from protocols.ipc import local_socket
from protocols.messages import Cue, Evidence, Samples
from protocols.model import Model
from protocols.notices import AlarmDue, Preferred, Troubles

# Actors nearer to the outputs get fewer restarts. The device can decide without the listeners.
_GUARD, _STAGE, _SOURCE, _LISTENER = Budget(3, 60), Budget(5, 60), Budget(10, 60), Budget(20, 60)


class Device:
    """The actors of one configuration, connected and ready to `run`.

    They start in the order of `children`, and stop and close in reverse.
    """

    def __init__(
        self,
        config: Config,
        start: Start,
        speed: float = 1,
        rows: Rows = tuple,
        further: Sequence[Actor] = (),
    ) -> None:
        """`rows` adds to the view in the terminal. `further` are listeners from a higher layer."""
        self._start, folder = start, start.folder
        model = start.model if isinstance(start.model, Model) else None
        line = Pipeline(model, config.policy, start.permission, start.kept.talk)
        # This run takes over an earlier guard's alarm only if it has an alarm relay to switch off.
        takes_over = bool(config.alarm and config.alarm.relay)
        control = ControlServer(folder.path, folder.listeners, takes_over)
        guard, loader = GuardClient(_setup(config, start, speed)), Loader(config, start.persists)
        self.pipeline, self.control, self._guard = line, control, guard
        self.outside = Outlet()  # for the troubles of whatever runs beside the device
        self.children = [
            *(Child(actor, _LISTENER) for actor in _listeners(config, start, control, rows)),
            *(Child(actor, _LISTENER) for actor in further),
            Child(guard, _GUARD),
            *(Child(actor, _STAGE) for actor in (line, loader, line.arbiter, line.board) if actor),
        ]
        self._outlets = [self.outside, line.steps, *(each.actor.outlet for each in self.children)]
        for modality, settings in config.sources.items():
            first, second = line.chains[modality]
            source = Source(modality, settings.driver(), line.inlets[modality])
            self._outlets.append(source.outlet)
            self.children.append(Child(second, _STAGE, [line.arbiter]))
            self.children.append(Child(first, _STAGE, [second, line.arbiter]))
            self.children.append(Child(source, _SOURCE, [first, second, line.arbiter]))
        self._supervisor = Supervisor(self.children, start.persists)
        self._outlets.append(self._supervisor.outlet)

        for outlet in self._outlets:
            line.listen_to(outlet)
        for actor in (child.actor for child in self.children if child.actor.hears):
            self.listen(actor.inbox, *actor.hears, but=actor.outlet)
            if isinstance(actor, Recorder):
                control.outlet.connect(actor.cues, Cue)  # only those that a person gives
                self.listen(actor.preferred, Preferred)
            if isinstance(actor, Collector):
                self.listen(actor.signals, Samples)
        self.listen(guard.alarm, AlarmDue)
        self.listen(control.watchers, *WATCHED)
        self.outside.post(start.preferred)
        loader.begin(start.model)
        self.outside.post(Troubles("start", start.troubles))

    def listen(self, reader: Reader, *kinds: type, but: Outlet | None = None) -> None:
        """Send `reader` every message of these kinds.

        Messages between the stages are left out, except `Evidence`.
        """
        for outlet in self._outlets:
            if outlet is not but:
                outlet.connect(reader, *kinds)
        for _, classifier in self.pipeline.chains.values() if Evidence in kinds else ():
            classifier.outlet.connect(reader, Evidence)

    async def run(self) -> None:
        """Run until cancelled. However this ends, the outputs are off."""
        try:
            await self._supervisor.run(watch_loop, self._guard.keep_spare)
        except BudgetSpent as error:
            folder = self._start.folder.path
            if self.pipeline.policy.faults or not self._start.persists:
                lockouts.keep(folder, "faults")
            disarmed = ", and the device is disarmed" * (lockouts.read(folder) == "faults")
            raise DeviceFault(f"{error} The outputs are off{disarmed}.") from error


def _listeners(config: Config, start: Start, control: Actor, rows: Rows) -> list[Actor]:
    """Return the actors that are not on a sample's path to the outputs. Nothing waits for them."""
    folder, actors = start.folder.path, list[Actor]()
    if config.journal.record:
        actors.append(Recorder(Store(config.journal_folder, config.journal.quota_mb << 20)))
    if config.console or config.board:
        actors.append(Historian(history.folder_in(folder), has_board=bool(config.board)))
    if config.board:
        actors.append(Predictor(folder))
    if config.learns:
        actors.append(Collector(lessons.folder_in(folder)))
    if (notifier := Notifier()).address:
        actors.append(notifier)
    if sys.stdout.isatty():
        from device.terminal.view import View

        actors.append(View(config.switched, rows))
    keeper = Keeper(folder, start.permission.lockout, start.kept, start.note)
    actors += [keeper, control, Health(config.needs)]
    if config.alarm or config.board:
        actors.append(AlarmActor(config.alarm.after_s if config.alarm else math.inf, start.alarm))
    if config.console or config.board:
        contacts = [Contact(each.command, each.mode == "latch") for each in config.guarded]
        actors.append(Witness(config.routes, contacts))
    if config.routes.outputs:
        actors.append(Courier(config.routes))
    if config.markers:
        actors.append(MarkerSource(config.markers, Outlet()))
    return actors


def _setup(config: Config, start: Start, speed: float) -> Setup:
    alarm, address = config.alarm, local_socket.address(Path(config.state))
    wiring = AlarmWiring(alarm.after_s, alarm.reverse, address) if alarm and alarm.relay else None
    return Setup(config.wired, speed, wiring, insistent=start.follows_crash)
