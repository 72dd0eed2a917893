"""The console's state. It reaches the device as the command line does, by its socket."""

import logging
import math
from collections.abc import Awaitable, Callable
from pathlib import Path

import trio

from device.calibration import model_store
from device.calibration.morning import MorningCheck
from device.config import preferences
from device.console.calibrating import Calibrating
from device.console.consent import FlickerConsent
from device.console.host import ConsoleSetup
from device.console.monitor import Monitor
from device.console.open_board import OpenBoard
from device.console.screens import REFRESH_S, WEARERS, Screens
from device.live import control_client
from protocols import model as model_file
from protocols.aac.languages import ENGLISH
from protocols.aac.messages import PAGES_VOICE, Speaking
from protocols.errors import BadInput, DeviceFault
from protocols.files.journal import Entry
from protocols.ipc.requests import Attended, Notice, Part, Prompt, Reload, Request, Targets
from protocols.messages import Control, Cue, Evidence, Status
from protocols.model import Model
from protocols.notices import NewModel

log = logging.getLogger(__name__)

_TELL_EVERY_S, _DOUBLE_TAP_S = 1.0, 1.0
_URGENT = "stop", "flicker", "silence"  # these wait for no other action
_ONCE = "take-back", "drop", "restore", "use-starter"  # a repeat would do more, or undo it
_UNARMED = "uncalibrated", "disarmed", "practice"


class Controller:
    """What the console knows of the device and the pages, and the steps that actions share."""

    def __init__(self, setup: ConsoleSetup, nursery: trio.Nursery) -> None:
        self.setup, self.config = setup, setup.config
        self.monitor = Monitor()
        self.model: Model | None = None  # the one in use
        self.state = Path(self.config.state)
        self.screens = Screens(setup.speed, bool(self.config.console and self.config.console.lamps))
        self.consent = FlickerConsent(self.state)
        self.calibrating = Calibrating(setup, nursery, self.screens)
        self.cue: Cue | None = None  # in practice
        self.morning: MorningCheck | None = None  # the latest
        self.checking = trio.CancelScope()
        self.board: OpenBoard | None = None
        self.preferences = preferences.DEFAULTS
        self.stops = 0  # it rises at each STOP, wherever that was pressed
        self.nursery = nursery
        self.tested: set[str] = set()  # the set-up's tests that a person has yet to answer
        self._done_s: dict[str, float] = {}  # when the last action ended, if it is one of `_ONCE`
        self._one_at_a_time = trio.Lock()
        self._reading = trio.StrictFIFOLock()
        self._model_heard = trio.Event()
        self._changed = trio.Event()

    @property
    def changed(self) -> trio.Event:
        """Return an event that is set when the pages should be updated at once."""
        session = self.calibrating.session
        return session.changed if session else self._changed

    @property
    def locale(self) -> str:
        return self.board.reading.locale if self.board else ENGLISH

    async def run(self) -> None:
        self.nursery.start_soon(self._find_calibration)
        self.nursery.start_soon(self._tell_of_pages)
        self.nursery.start_soon(self._tell_of_speech)
        await control_client.watch(self.state, self._hear)

    async def act(self, name: str, do: Callable[[], Awaitable[None]]) -> None:
        """Carry out an action. STOP waits for nothing, and no earlier action undoes it."""
        stops, asked_s = self.stops, trio.current_time()
        if name in _URGENT:
            await do()
        else:
            async with self._one_at_a_time:
                if self.stops != stops:
                    raise BadInput("STOP was pressed meanwhile, so that was not done.")
                if asked_s > self._done_s.get(name, -math.inf) + _DOUBLE_TAP_S * self.setup.speed:
                    await do()
                    self._done_s = {name: trio.current_time()} if name in _ONCE else {}
            if self.stops != stops:
                await self.stop_device()
        self._changed.set()
        self._changed = trio.Event()

    async def stop_device(self) -> None:
        self._note_stop()
        if session := self.calibrating.session:
            session.stop()
        try:
            answer = await trio.to_thread.run_sync(control_client.stop, self.state)
        finally:  # the guard rings by itself for a device that hangs
            await trio.to_thread.run_sync(control_client.silence_guard, self.state, True)
        if answer is None:
            raise DeviceFault("The STOP is recorded, but found no device running.")

    async def ask(self, request: Request) -> None:
        if await trio.to_thread.run_sync(control_client.ask, self.state, request) is None:
            raise DeviceFault("The device is not running.")

    async def tell(self, notice: Notice | Speaking) -> None:
        """Send a notice to the device. A failure is only logged, as no person is waiting for it."""
        try:
            await self.ask(notice)
        except DeviceFault as fault:
            log.warning("%s", fault)

    async def give_cue(self, cue: Cue) -> None:
        self.cue = cue
        await self.ask(Prompt(cue))

    async def change_personal(self, part: Part, change: Callable[[], None]) -> None:
        """Change the board or the settings, and have the device reload them."""
        self.check_free()
        await trio.to_thread.run_sync(change)
        await self.read_personal()  # now, as the page asks for the result at once
        await self.ask(Reload((part,)))

    async def change_set_up(self, change: Callable[[], None]) -> None:
        await trio.to_thread.run_sync(change)
        await self.read_personal()
        await self.ask(Reload(("set-up",)))

    async def change_model(self, change: Callable[..., None], *given: object) -> None:
        """Change the model file, and have the device reload it."""
        await trio.to_thread.run_sync(model_store.alone, self.config, change, *given)
        self.morning, self._model_heard = None, trio.Event()  # the check was of another model
        await self.ask(Reload(("model",)))
        with trio.move_on_after(self.setup.speed):  # so that the page's next request finds it
            await self._model_heard.wait()

    async def read_personal(self) -> None:
        """Read the board and the settings, as the device does each time that it starts."""
        async with self._reading:
            if self.config.board:
                self.board = await trio.to_thread.run_sync(OpenBoard.of, self.config)
            self.preferences = await trio.to_thread.run_sync(
                preferences.load_or_defaults, self.state
            )

    def _hear(self, message: Entry | None) -> None:
        if self.monitor.status is None and isinstance(message, Status):  # it has just started
            self.nursery.start_soon(self.read_personal)
        if isinstance(message, NewModel):
            self.model = model_file.decode(message.file, "the model") if message.file else None
            self.calibrating.note_model(self.model)
            self._model_heard.set()
        if message == Control("stop"):
            self._note_stop()
        before = self.monitor.status
        if isinstance(message, Status) and before and message.lockout == "stop" != before.lockout:
            self.consent.withdraw()
        if self.morning and isinstance(message, Evidence):
            self.morning.hear(message)
        self.monitor.hear(message)
        if session := self.calibrating.session:
            session.hear(message)

    def _note_stop(self) -> None:
        self.cue, self.stops = None, self.stops + 1
        self.consent.withdraw()

    async def _find_calibration(self) -> None:
        async with self._one_at_a_time:
            await self.calibrating.find_latest()

    def check_free(self) -> None:
        if self.calibrating.session:
            raise BadInput("A calibration is under way. Finish it first.")
        if self.morning and self.morning.advice is None:
            raise BadInput("The morning check is under way. Wait for it, or end it first.")

    async def _tell_of_speech(self) -> None:
        """Tell the device at once when a page begins or ends speaking, and again while it lasts."""
        was_on, screens = False, self.screens
        while True:
            with trio.move_on_after(_TELL_EVERY_S if was_on else math.inf):
                await screens.speech_changed.wait()
            screens.speech_changed, is_on = trio.Event(), screens.is_speaking
            if (is_on or was_on) and self.monitor.status:
                await self.tell(Speaking(PAGES_VOICE, is_on))
            was_on = is_on

    async def _tell_of_pages(self) -> None:
        """Keep telling the device which pages are shown and whether a carer is there.

        If these notices stop, the device assumes that the pages are gone.
        """
        while True:
            await trio.sleep(_TELL_EVERY_S)
            if (status := self.monitor.status) is None:
                continue
            flickers = bool(self.model and self.model.kind.flickers)
            is_boards = self.config.board and not (flickers and status.state == "practice")
            shown = self.screens.showing([WEARERS] if is_boards else REFRESH_S, flickers)
            if shown != "no" and (flickers or self.config.board):
                await self.tell(Targets(too_slow=shown == "slow"))
            if status.in_control:
                self.screens.forget_touches()
            elif self.screens.is_attended(is_armed=status.state not in _UNARMED):
                await self.tell(Attended())
