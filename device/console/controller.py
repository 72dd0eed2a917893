"""The console's state. It reaches the device as the command line does, by its socket."""

import logging
from collections.abc import Awaitable, Callable
from pathlib import Path

import trio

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
from protocols.ipc.requests import Part, Prompt, Reload, Request, Targets
from protocols.messages import Control, Cue, Evidence, Status
from protocols.model import Model
from protocols.notices import NewModel

log = logging.getLogger(__name__)

_TARGETS_EVERY_S = 1.0
_BOARD_VIEWS = {"board", "board-flicker"}, "board-slow"


class Controller:
    """What the console knows of the device and the pages, and the steps that actions share."""

    def __init__(self, setup: ConsoleSetup, nursery: trio.Nursery) -> None:
        self.setup, self.config = setup, setup.config
        self.monitor = Monitor()
        self.model: Model | None = None  # the one in use
        self.calibrating = Calibrating(setup, nursery, lambda: self.views)
        self.cue: Cue | None = None  # in practice
        self.morning: MorningCheck | None = None  # the latest
        self.checking = trio.CancelScope()
        self.board: OpenBoard | None = None
        self.preferences = preferences.DEFAULTS
        self.stops = 0  # it rises at each STOP, wherever that was pressed
        self.nursery = nursery
        self.state = Path(self.config.state)
        self.pages: dict[object, str] = {}  # the view that each open page shows, by its link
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
        return not self._is_consent_withdrawn and preferences.is_flicker_agreed(self.state)

    @property
    def views(self) -> set[str]:
        return set(self.pages.values())

    async def run(self) -> None:
        self.nursery.start_soon(self._find_calibration)
        self.nursery.start_soon(self._tell_of_targets)
        await control_client.watch(self.state, self._hear)

    async def act(self, do: Callable[[], Awaitable[None]], is_stop: bool) -> None:
        """Carry out an action. STOP waits for nothing, and no earlier action undoes it."""
        stops = self.stops
        if is_stop:
            await do()
        else:
            async with self._one_at_a_time:
                if self.stops != stops:
                    raise BadInput("STOP was pressed meanwhile, so that was not done.")
                await do()
            if self.stops != stops:
                await self.stop_device()
        self._changed.set()
        self._changed = trio.Event()

    async def stop_device(self) -> None:
        self._note_stop()
        if session := self.calibrating.session:
            session.stop()
        if await trio.to_thread.run_sync(control_client.stop, self.state) is None:
            raise DeviceFault("The STOP is recorded, but found no device running.")

    async def ask(self, request: Request) -> None:
        if await trio.to_thread.run_sync(control_client.ask, self.state, request) is None:
            raise DeviceFault("The device is not running.")

    async def give_cue(self, cue: Cue) -> None:
        self.cue = cue
        await self.ask(Prompt(cue))

    async def change_personal(self, part: Part, change: Callable[[], None]) -> None:
        """Change the board or the settings, and have the device take that up."""
        self.check_free()
        await trio.to_thread.run_sync(change)
        await self._read_personal()  # now, as the page asks for the result at once
        await self.ask(Reload((part,)))

    async def change_model(self, change: Callable[..., None], *given: object) -> None:
        """Change the model file, and have the device take that up."""
        await trio.to_thread.run_sync(change, self.config, *given)
        self.morning, self._model_heard = None, trio.Event()  # the check was of another model
        await self.ask(Reload(("model",)))
        with trio.move_on_after(self.setup.speed):  # so that the page's next request finds it
            await self._model_heard.wait()

    async def _read_personal(self) -> None:
        """Read the board and the settings, as the device does each time that it starts."""
        async with self._reading:
            if self.config.board:
                self.board = await trio.to_thread.run_sync(OpenBoard.of, self.config)
            self.preferences = await trio.to_thread.run_sync(
                preferences.load_or_defaults, self.state
            )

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
        if self.morning and isinstance(message, Evidence):
            self.morning.hear(message)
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
        if self.morning and self.morning.advice is None:
            raise BadInput("The morning check is under way. Wait for it, or end it first.")

    async def _tell_of_targets(self) -> None:
        """Keep telling the device that targets or board are shown, or it takes them to be gone."""
        while True:
            await trio.sleep(_TARGETS_EVERY_S)
            good, slow = ({"flicker"}, "slow") if not self.config.board else _BOARD_VIEWS
            if self.monitor.status and (shown := self.views & {*good, slow}):
                try:
                    await self.ask(Targets(too_slow=not shown & good))
                except DeviceFault as fault:
                    log.warning("%s", fault)
