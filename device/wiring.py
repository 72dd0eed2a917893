"""The live device: every actor, who hears whom, and who restarts with whom."""

from collections.abc import Callable
from functools import partial

from msgspec import structs

from actors.alarm import loop_alarm
from actors.arbiter.permission import Permission
from actors.control import ControlDesk
from actors.guard.keeper import Keeper
from actors.mailbox import Copies, Mailbox
from actors.notifier import Notifier
from actors.recorder.recorder import Recorder
from actors.recorder.store import Store
from actors.sources.lsl import MarkerSource
from actors.sources.source import Source
from actors.sources.stamper import BLOCK_S
from actors.supervisor import Budget, BudgetSpent, Child, Supervisor
from device import preflight
from device.config import Config
from device.pipeline import Pipeline
from device.state_folder import StateFolder
from protocols import holds
from protocols.guard_link import Lease, Report, Setup
from protocols.messages import Beat, Decision, Failure, Gap, Samples, Status
from protocols.model import Model, digest

# The nearer to the outputs, the less patience. The device can decide without the listeners.
_GUARD, _STAGE, _SOURCE, _LISTENER = Budget(3, 60), Budget(5, 60), Budget(10, 60), Budget(20, 60)


class Device:
    def __init__(
        self,
        config: Config,
        model: Model | None,
        folder: StateFolder,
        arm: bool,
        speed: float = 1.0,
        practising: bool = False,
    ) -> None:
        """Without a model it only listens to the sources, and keeps the outputs off."""
        self._folder = folder
        self._notifier = Notifier()
        self._told: Status | None = None
        self.permission = Permission(
            arm or config.arm, holds.read(folder.path), practising=practising
        )
        policy = structs.replace(
            config.policy, warning=model and preflight.standing_warning(config, model)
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
            arbiter.outlet.connect(self._recorder.inbox, Beat, Decision, Status)
            children.append(Child(self._recorder, _LISTENER))

        self.desk = desk = ControlDesk(
            folder.path, folder.listener, line.controls, self._keep_journal
        )
        self._keeper = keeper = Keeper(
            Setup(config.switched, speed, has_beat=config.beat is not None), line.controls
        )
        arbiter.outlet.connect(desk.inbox, Status)
        arbiter.outlet.connect(keeper.inbox, Lease)
        children += [Child(desk, _LISTENER), Child(keeper, _GUARD), Child(arbiter, _STAGE)]
        self.watch(desk.watchers)
        for inlet in line.inlets.values():
            inlet.connect(desk.watchers, Samples, Gap)

        for conditioning, scorer in line.chains.values():
            children.append(Child(scorer, _STAGE, downstream=[arbiter]))
            children.append(Child(conditioning, _STAGE, downstream=[scorer, arbiter]))
        for modality, settings in config.sources.items():
            needed = model.sensors.get(modality, ()) if model else ()
            if needed or config.console or not model:  # a calibration takes every source
                decoder = getattr(model, modality, None)
                step_s = decoder.filters.step_s if decoder else BLOCK_S
                source = Source(modality, settings.driver(), line.inlets[modality], needed, step_s)
                after = [*line.chains[modality], arbiter] if needed else []
                children.append(Child(source, _SOURCE, downstream=after))
        if config.markers:
            children.append(Child(MarkerSource(config.markers, line.controls), _LISTENER))
        self.children = children

    def watch(self, mailbox: Mailbox | Copies) -> None:
        """Copy to `mailbox` what a display needs."""
        for *_, scorer in self.pipeline.chains.values():
            scorer.outlet.connect(mailbox)
        self.pipeline.arbiter.outlet.connect(mailbox, Beat, Decision, Status)
        self.pipeline.controls.connect(mailbox, Report)

    async def run(self) -> None:
        """Run until cancelled. However this ends, the outputs are off."""
        supervisor = Supervisor(self.children, self._on_failure, self._on_restart)
        try:
            with loop_alarm() as wind:
                await supervisor.run(partial(self._on_tick, supervisor, wind))
        except BudgetSpent:
            holds.keep(self._folder.path, "faults")
            raise
        finally:
            if self._recorder:
                await self._recorder.close()

    def _on_tick(self, supervisor: Supervisor, wind: Callable[[], None]) -> None:
        wind()
        if supervisor.is_healthy and self._keeper.has_reported:
            self._notifier.healthy()
        if (status := self.desk.status) is not self._told:
            self._told = status
            self._notifier.send(f"STATUS={status.state}: {' '.join(status.reason.split())}")

    def _on_failure(self, reason: str) -> None:
        """Any failure is doubt, and in doubt the outputs go off."""
        self.pipeline.controls.post(Failure(reason))

    def _on_restart(self) -> None:
        if self._recorder:
            self._recorder.checkpoint()

    def _keep_journal(self) -> None:
        if self._recorder:
            self._recorder.keep()
