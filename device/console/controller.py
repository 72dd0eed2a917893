"""The console's actions. They reach the device as the command line does, by its socket."""

import logging
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import trio
from msgspec import Meta, Struct

from device.calibration import model_store, plan
from device.calibration.morning import MorningCheck
from device.config import preferences
from device.console.calibrating import Calibrating
from device.console.host import ConsoleSetup
from device.console.monitor import Monitor
from device.console.open_board import OpenBoard
from device.live import control_client
from protocols import model as model_file
from protocols.errors import BadInput, DeviceFault
from protocols.files.journal import Entry
from protocols.ipc.requests import Part, Prompt, Reload, Request, Silence, Targets
from protocols.messages import Control, Cue, Evidence, Status
from protocols.model import Model
from protocols.notices import NewModel

log = logging.getLogger(__name__)

_PRACTICE_CUE_S = 5.0
_TARGETS_EVERY_S = 1.0
_BOARD_VIEWS = {"board", "board-flicker"}, "board-slow"


@dataclass(eq=False)
class Viewer:
    """One open page, and the view that it shows."""

    view: str = "hidden"


class Nothing(Struct, frozen=True, forbid_unknown_fields=True):
    pass  # the body of a request that takes no arguments


class Sensitivity(Struct, frozen=True, forbid_unknown_fields=True):
    """The body of a `tune` request: new budgets for false activations."""

    false_per_minute: Annotated[float, Meta(gt=0, le=20)] | None = None
    false_per_hour: Annotated[float, Meta(gt=0, le=60)] | None = None

    def __post_init__(self) -> None:
        if self.false_per_minute is None and self.false_per_hour is None:
            raise ValueError("false_per_minute or false_per_hour is needed")


class CueRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """The body of a `prompt` request: the command to cue in practice."""

    command: str


class Controller:
    """The console's state, and the actions that a page can ask for."""

    def __init__(self, setup: ConsoleSetup, nursery: trio.Nursery) -> None:
        self.setup, self.config = setup, setup.config
        self.monitor = Monitor()
        self.model: Model | None = None  # the one in use
        self.calibrating = Calibrating(setup, nursery, lambda: self.views)
        self.cue: Cue | None = None  # in practice
        self.check: MorningCheck | None = None  # the latest
        self.checking = trio.CancelScope()
        self.board: OpenBoard | None = None
        self.preferences = preferences.DEFAULTS
        self.stops = 0  # it rises at each STOP, wherever that was pressed
        self.nursery = nursery
        self._state = Path(self.config.state)
        self._viewers: set[Viewer] = set()
        self._is_consent_withdrawn = False  # here, whatever the disk has made of that
        self._one_at_a_time = trio.Lock()
        self._reading = trio.StrictFIFOLock()
        self._model_heard = trio.Event()
        self._changed = trio.Event()

    @property
    def changed(self) -> trio.Event:
        """An event that is set when pages should be told at once."""
        session = self.calibrating.session
        return session.changed if session else self._changed

    @property
    def is_flicker_agreed(self) -> bool:
        """For the wearer's screen. The disk is asked, as a STOP may have come and gone unheard."""
        return not self._is_consent_withdrawn and preferences.is_flicker_agreed(self._state)

    async def run(self) -> None:
        self.nursery.start_soon(self._find_calibration)
        self.nursery.start_soon(self._tell_of_targets)
        await control_client.watch(self._state, self._hear)

    @contextmanager
    def viewing(self) -> Iterator[Viewer]:
        self._viewers.add(viewer := Viewer())
        try:
            yield viewer
        finally:
            self._viewers.remove(viewer)

    async def act(self, action: "Action", given: Any) -> None:
        """Carry out an action.

        STOP waits for nothing, and no action asked for earlier undoes it.
        """
        stops = self.stops
        if action.do is not Controller.stop:
            async with self._one_at_a_time:
                if self.stops != stops:
                    raise BadInput("STOP was pressed meanwhile, so that was not done.")
                await action.do(self, given)
        if action.do is Controller.stop or self.stops != stops:
            await self.stop(Nothing())
        self._changed.set()
        self._changed = trio.Event()

    async def stop(self, _: Nothing) -> None:
        self._note_stop()
        if session := self.calibrating.session:
            session.stop()
        if await trio.to_thread.run_sync(control_client.stop, self._state) is None:
            raise DeviceFault("The STOP is recorded, but found no device running.")

    async def silence(self, _: Nothing) -> None:
        await self._ask(Silence())

    async def arm(self, _: Nothing) -> None:
        self.check_free()
        if self.model is None:
            raise BadInput("There is no model yet. Calibrate first.")
        self.cue = None
        await trio.to_thread.run_sync(control_client.arm, self._state)

    async def practise(self, _: Nothing) -> None:
        await trio.to_thread.run_sync(control_client.practise, self._state)

    async def prompt(self, asking: CueRequest) -> None:
        """Ask the wearer for a command, to see how it goes."""
        self.check_free()
        if self.model is None or asking.command not in self.model.commands:
            raise BadInput("The model has no such command.")
        await self.give_cue(Cue(trio.current_time(), _PRACTICE_CUE_S, asking.command))

    async def give_cue(self, cue: Cue) -> None:
        self.cue = cue
        await self._ask(Prompt(cue))

    async def change_personal(self, part: Part, change: Callable[[], None]) -> None:
        """Change the board or the settings, and have the device take that up."""
        self.check_free()
        await trio.to_thread.run_sync(change)
        await self._read_personal()  # now, as the page asks for the result at once
        await self._ask(Reload((part,)))

    async def _read_personal(self) -> None:
        """Read the board and the settings, as the device does each time that it starts."""
        async with self._reading:
            if self.config.board:
                self.board = await trio.to_thread.run_sync(OpenBoard.of, self.config)
            self.preferences = await trio.to_thread.run_sync(
                preferences.load_or_defaults, self._state
            )

    async def note_consent(self, agreed: bool) -> None:
        self._is_consent_withdrawn |= not agreed  # a withdrawal does not wait for the disk
        await trio.to_thread.run_sync(preferences.agree_to_flicker, self._state, agreed)
        self._is_consent_withdrawn = not agreed

    async def tune(self, wanted: Sensitivity) -> None:
        await self.change_model(model_store.tune, wanted.false_per_minute, wanted.false_per_hour)

    async def install(self, _: Nothing) -> None:
        if self.calibrating.trained is None:
            raise BadInput("No model has been trained yet.")
        await self.change_model(model_store.install, self.calibrating.trained, practising=True)
        self.calibrating.is_installed = True

    async def restore(self, _: Nothing) -> None:
        await self.change_model(model_store.restore, practising=True)
        self.calibrating.is_installed = False

    async def calibrate(self, request: plan.PlanRequest) -> None:
        self._check_ready(request)
        await self.calibrating.begin(request)
        self.cue = None

    async def calibrate_more(self, request: plan.PlanRequest) -> None:
        self._check_ready(request)
        self.calibrating.add_trials(request)
        self.cue = None

    async def pause(self, _: Nothing) -> None:
        self.calibrating.under_way().sequencer.pause(trio.current_time())

    async def resume(self, _: Nothing) -> None:
        await self.calibrating.under_way().resume()

    async def drop(self, _: Nothing) -> None:
        self.calibrating.under_way().sequencer.drop(trio.current_time())

    async def finish(self, _: Nothing) -> None:
        self.calibrating.under_way().sequencer.finish(trio.current_time())

    async def train(self, _: Nothing) -> None:
        self.check_free()
        self.calibrating.train()

    def _hear(self, message: Entry | None) -> None:
        if self.monitor.status is None and isinstance(message, Status):  # it has just started
            self.nursery.start_soon(self._read_personal)
        if isinstance(message, NewModel):
            self.model = model_file.decode(message.file, "the model") if message.file else None
            self._model_heard.set()
        if message == Control("stop"):
            self._note_stop()
        if isinstance(message, Status) and message.lockout == "stop":
            self._is_consent_withdrawn = True
        if self.check and isinstance(message, Evidence):
            self.check.hear(message)
        self.monitor.hear(message)
        if session := self.calibrating.session:
            session.hear(message)

    def _note_stop(self) -> None:
        self.cue, self.stops, self._is_consent_withdrawn = None, self.stops + 1, True

    async def _find_calibration(self) -> None:
        async with self._one_at_a_time:
            await self.calibrating.find_latest()

    def check_free(self) -> None:
        if self.calibrating.session:
            raise BadInput("A calibration is under way. Finish it first.")
        if self.check and self.check.advice is None:
            raise BadInput("The morning check is under way. Wait for it, or end it first.")

    def _check_ready(self, request: plan.PlanRequest) -> None:
        self.check_free()
        plan.preset_of(request)
        for modality in self.config.sources:
            if not self.monitor.signals[modality].is_live:
                raise BadInput(f"There is no {modality.upper()} signal. Look at the Fit page.")

    async def _tell_of_targets(self) -> None:
        """Keep telling the device that targets or board are shown, or it takes them to be gone."""
        while True:
            await trio.sleep(_TARGETS_EVERY_S)
            good, slow = ({"flicker"}, "slow") if not self.config.board else _BOARD_VIEWS
            if self.monitor.status and (shown := self.views & {*good, slow}):
                try:
                    await self._ask(Targets(too_slow=not shown & good))
                except DeviceFault as fault:
                    log.warning("%s", fault)

    @property
    def views(self) -> set[str]:
        return {viewer.view for viewer in self._viewers}

    async def change_model(
        self, change: Callable[..., None], *given: Any, practising: bool = False
    ) -> None:
        """Change the model file and reload. A new model starts in practice, for a person to arm."""
        self.check_free()
        if practising:
            await self.practise(Nothing())
        await trio.to_thread.run_sync(change, self.config, *given)
        self.check, self._model_heard = None, trio.Event()  # the check was of another model
        await self._ask(Reload(("model",)))
        with trio.move_on_after(self.setup.speed):  # so that the page's next request finds it
            await self._model_heard.wait()

    async def _ask(self, request: Request) -> None:
        if await trio.to_thread.run_sync(control_client.ask, self._state, request) is None:
            raise DeviceFault("The device is not running.")


class Action(NamedTuple):
    """A function of the `Controller`, and the type of its request's body."""

    do: Callable[[Controller, Any], Awaitable[None]]
    takes: type = Nothing
