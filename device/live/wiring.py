"""The live device: every actor, who hears whom, and who restarts with whom."""

import math
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import trio
from msgspec import structs

from actors.arbiter.permission import Permission
from actors.control.alarm_timer import AlarmTimer
from actors.control.server import ControlServer
from actors.events.courier import Courier, Routes
from actors.guard.client import GuardClient
from actors.guard.setup import AlarmWiring, Setup
from actors.recorder.historian import Historian
from actors.recorder.recorder import Recorder
from actors.recorder.store import Store
from actors.runtime.loop_watchdog import watch_loop
from actors.runtime.mailbox import Copies, Mailbox
from actors.runtime.notifier import Notifier
from actors.runtime.supervisor import Budget, BudgetSpent, Child, Supervisor
from actors.sources.drivers.lsl import MarkerSource
from actors.sources.source import Source
from actors.sources.stamper import BLOCK_S
from device.config import Config
from device.live import lifetime, personal, preflight
from device.live.pipeline import Pipeline
from device.live.state_folder import StateFolder
from protocols import arrays
from protocols.files import history, lockouts
from protocols.ipc import local_socket
from protocols.ipc.guard_link import Lease, Report
from protocols.messages import (
    Beat,
    Choice,
    Cue,
    Decision,
    Failure,
    Gap,
    Lockout,
    Offer,
    Samples,
    Status,
    Troubles,
)
from protocols.model import Model, digest

# The nearer to the outputs, the less patience. The device can decide without the listeners.
_GUARD, _STAGE, _SOURCE, _LISTENER = Budget(3, 60), Budget(5, 60), Budget(10, 60), Budget(20, 60)

_NO_TARGETS = "no page is showing the flicker targets; open Use, and agree to the flicker"
_SLOW_TARGETS = "the screen is too slow for the flicker targets"
_NO_BOARD = "no screen is showing the board; open the wearer's screen"
_NO_CELLS = "no screen is showing the flickering board; open the wearer's screen, and agree to it"
_NO_OUTPUT = "no output can be reached"


@dataclass
class Carryover:
    """The state that outlasts a device that starts again with another model."""

    alarm_timer: AlarmTimer | None = None
    persists: bool = False
    crashed: bool = False  # the run before did, and its guard may be stuck with the ports
    lockout: Lockout | None = None  # it may not have reached the disk
    minor: dict[str, str] = field(default_factory=dict)  # troubles, by what has them
    no_model: str | None = None  # why not, if there should be one

    @classmethod
    def of(cls, config: Config, persists: bool = False) -> "Carryover":
        after_s = config.alarm.after_s if config.alarm else math.inf  # a board can call for help
        return cls(AlarmTimer(after_s) if config.alarm or config.board else None, persists)


class Device:
    """The actors of one configuration and one model, connected and ready to `run`."""

    def __init__(
        self,
        config: Config,
        model: Model | None,
        folder: StateFolder,
        arm: bool,
        speed: float = 1.0,
        practising: bool = False,
        carryover: Carryover | None = None,
    ) -> None:
        """Without a model it only listens to the sources, and keeps the outputs off."""
        self.model, self._folder, self._config = model, folder, config
        self._carryover = carryover = carryover or Carryover.of(config)
        self._notifier = Notifier()
        self._told: Status | None = None
        self._posted: tuple[Troubles, int] | None = None
        self._courier_overflows = 0
        # Where nothing can be recorded, there may have been a STOP. So only a person arms.
        lockout = lockouts.strongest(folder.lockout(), carryover.lockout)
        wanted = (arm or config.arm) and not folder.trouble
        self.permission = Permission(wanted, lockout, practising=practising)
        policy, routes, self._own_troubles = personal.load(config)
        policy = structs.replace(
            policy,
            warning=model and preflight.motion_warning(config, model),
            doubt=model and preflight.doubt(config, model),
        )
        self.pipeline = line = Pipeline(model, policy, self.permission, len(config.switched))
        arbiter, self._recorder = line.arbiter, None
        children = []

        if config.journal.record:
            store = Store(
                config.journal_folder, config.journal.quota_mb << 20, digest(model) if model else ""
            )
            self._recorder = Recorder(store, line.checkpoint)
            for outlet in (*line.inlets.values(), line.controls, line.steps):
                outlet.connect(self._recorder.inbox)
                outlet.connect(self._recorder.cues, Cue)
            arbiter.outlet.connect(self._recorder.inbox, Beat, Offer, Choice, Decision, Status)
            children.append(Child(self._recorder, _LISTENER, dispensable=True))

        setup = _setup(config, speed, insistent=carryover.crashed)
        control = ControlServer(
            folder.path, folder.listeners, line.controls, lockout, carryover.alarm_timer
        )
        self.control, self._guard = control, GuardClient(setup, line.controls, self._alarm_s)
        arbiter.outlet.connect(control.inbox, Status)
        arbiter.outlet.connect(control.offer, Offer)
        line.controls.connect(control.report, Report)
        arbiter.outlet.connect(self._guard.inbox, Lease)
        children += [Child(control, _LISTENER), Child(self._guard, _GUARD), Child(arbiter, _STAGE)]
        self.watch(control.watchers)
        for inlet in line.inlets.values():
            inlet.connect(control.watchers, Samples, Gap)

        children += self._add_listeners(routes)

        lead = model and model.lead
        for modality, (conditioning, classifier) in line.chains.items():
            children.append(Child(classifier, _STAGE, [arbiter], modality != lead))
            children.append(Child(conditioning, _STAGE, [classifier, arbiter], modality != lead))
        for modality, settings in config.sources.items():
            needed = model.sensors.get(modality, ()) if model else ()
            if needed or config.console or not model:  # a calibration takes every source
                decoder = getattr(model, modality, None)
                step_s = decoder.filters.step_s if decoder else BLOCK_S
                inlet, urgent = line.inlets[modality], modality == (lead or modality)
                source = Source(modality, settings.driver(), inlet, needed, step_s, urgent)
                after = [*line.chains[modality], arbiter] if needed else []
                dispensable = modality != lead or (carryover.persists and not config.moves)
                children.append(Child(source, _SOURCE, after, dispensable))
        if config.markers:
            markers = MarkerSource(config.markers, line.controls)
            children.append(Child(markers, _LISTENER, dispensable=True))
        self.children = children

    def _add_listeners(self, routes: Routes) -> list[Child]:
        """The courier and the historian, where there is work for them."""
        config, said = self._config, self.pipeline.arbiter.outlet
        self._courier = self._historian = None
        if routes.outputs:
            self._courier = Courier(routes)
            said.connect(self._courier.inbox, Lease, Beat, Offer, Choice)
            self.control.shown.connect(self._courier.inbox)
        if config.console or config.board:
            self._historian = Historian(history.folder_in(self._folder.path))
            said.connect(self._historian.inbox, Choice if config.board else Decision)
            self.control.shown.connect(self._historian.inbox)
            if self._courier:
                self._courier.failures.connect(self._historian.inbox)
        actors = filter(None, (self._courier, self._historian))
        return [Child(actor, _LISTENER, dispensable=True) for actor in actors]

    def watch(self, mailbox: Mailbox | Copies) -> None:
        """Copy to `mailbox` what a display needs."""
        for *_, classifier in self.pipeline.chains.values():
            classifier.outlet.connect(mailbox)
        self.pipeline.arbiter.outlet.connect(mailbox, Beat, Offer, Choice, Decision)
        self.control.shown.connect(mailbox)
        self.pipeline.controls.connect(mailbox, Report)

    async def run(self) -> None:
        """Run until cancelled. However this ends, the outputs are off."""
        persists, on_purpose, gave_up = self._carryover.persists, True, False
        supervisor = Supervisor(self.children, self._on_failure, self._on_restart, persists)
        self.control.update_alarm(trusted=True)  # the guard is told of the alarm as it starts
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(watch_loop)
                nursery.start_soon(self._guard.keep_spare)
                await supervisor.run(partial(self._on_tick, supervisor))
        except ExceptionGroup as group:
            on_purpose, gave_up = False, bool(group.subgroup(BudgetSpent))
            raise
        finally:
            await self._guard.close(on_purpose and not lifetime.has_crashed())
            self.control.take_last_calls()
            if gave_up and (self.pipeline.policy.faults or not persists):
                lockouts.keep(self._folder.path, "faults")
            if self._recorder:
                await self._recorder.close()
            if self._historian:
                await self._historian.close()

    def _on_tick(self, supervisor: Supervisor) -> None:
        self.control.update_alarm(trusted=supervisor.is_healthy)
        self.control.update_voice(bool(self._courier and self._courier.speaks))
        self._tell_arbiter(self._troubles(supervisor))
        self._remind_courier()
        if supervisor.is_healthy and self._guard.reported:
            self._notifier.healthy()
        if (status := self.control.status) is not self._told:
            self._told = status
            self._notifier.send(f"STATUS={status.state}: {' '.join(status.reason.split())}")

    def _troubles(self, supervisor: Supervisor) -> Troubles:
        minor = [*self._carryover.minor.values(), *supervisor.left_out, *self._own_troubles]
        minor += self._courier.troubles if self._courier else []
        minor += filter(None, [self._historian.trouble if self._historian else None])
        disabling = self._carryover.no_model or self._unseen() or self._unreachable()
        return Troubles(tuple(minor), (disabling,) if disabling else ())

    def _unseen(self) -> str | None:
        """Why the wearer cannot follow the targets or the board, if they cannot."""
        console, board, shown = self._config.console, self._config.board, self.control.targets
        if self.model is None:
            return None
        if self.model.paradigm == "ssvep" and console and not console.lamps:
            missing = _NO_CELLS if board else _NO_TARGETS
            return missing if not shown else _SLOW_TARGETS if shown.too_slow else None
        heard = self._courier and self._courier.speaks_offers
        return _NO_BOARD if board and not (shown or heard) else None

    def _unreachable(self) -> str | None:
        """With events among the outputs, the arbiter cannot tell by itself that none works."""
        config, report = self._config, self._guard.reported
        if config.board or not (config.events and self._courier) or self._courier.reaches_any:
            return None
        return _NO_OUTPUT if not report or all(report.faults[: len(config.guarded)]) else None

    def _tell_arbiter(self, troubles: Troubles) -> None:
        """Send the troubles when they change, and again if the arbiter may have lost them."""
        news = troubles, self.pipeline.arbiter.inbox.overflows
        if news != self._posted:
            self._posted = news
            self.pipeline.controls.post(troubles)
            if self._guard.reported:
                self.pipeline.controls.post(self._guard.reported)

    def _remind_courier(self) -> None:
        """Send the status again if the courier may have lost it, and an alarm with it."""
        if self._courier and self._courier.inbox.overflows != self._courier_overflows:
            self._courier_overflows = self._courier.inbox.overflows
            self._courier.inbox.put(arrays.pack(self.control.status))

    def _alarm_s(self) -> float:
        alarm_timer = self._carryover.alarm_timer
        return alarm_timer.due_s(trio.current_time()) if alarm_timer else math.inf

    def _on_failure(self, reason: str) -> None:
        """Tell the arbiter, which releases: any failure is doubt."""
        self.pipeline.controls.post(Failure(reason))

    def _on_restart(self) -> None:
        self._posted = None
        if self._recorder:
            self._recorder.checkpoint()


def _setup(config: Config, speed: float, insistent: bool) -> Setup:
    alarm, address = config.alarm, local_socket.address(Path(config.state))
    wiring = AlarmWiring(alarm.after_s, alarm.reverse, address) if alarm and alarm.relay else None
    return Setup(config.switched, speed, config.beat is not None, wiring, insistent=insistent)
