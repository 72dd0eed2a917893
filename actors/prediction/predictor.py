"""The predictor actor: it runs a process that forecasts the wearer's message while they spell."""

import logging
from pathlib import Path

import trio

from actors.prediction import child
from actors.runtime.actor import Listener
from protocols.aac.forecast import Forecast, Spelling
from protocols.errors import DeviceFault
from protocols.files.journal import Dropped, Entry
from protocols.ipc.requests import Unlearnt
from protocols.messages import Status
from protocols.notices import Troubles
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

# How long the process stays after a question, if the wearer has left the keyboard or has not.
_AWAY_S, _SILENT_S = 60.0, 900.0
_AGAIN_S, _LATEST_AGAIN_S = 2.0, 300.0  # after a failure. The wait doubles with each further one
_IN_USE = "armed", "degraded", "suspended"  # the last is a passing fault


class Predictor(Listener):
    """The actor that answers the newest `Spelling`. The board never waits for a `Forecast`."""

    name = "predictor"
    hears = Spelling, Status, Unlearnt
    dispensable = True

    def __init__(self, state: Path) -> None:
        super().__init__()
        self._state = state
        self._asked = Spelling()
        self._answered: Spelling | None = None
        self._is_in_use = True
        self._again_s = _AGAIN_S
        self._news, self._process = trio.Event(), trio.CancelScope()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(super().run)
            while True:
                while not self._is_wanted:
                    await self._await_news()
                try:
                    with trio.CancelScope() as self._process:
                        async with child.started(self._state) as ask:
                            await self._keep_answering(ask)
                except (DeviceFault, OSError) as error:
                    why = cause(getattr(error, "strerror", None) or error)
                    log.warning("Prediction has failed: %s.", why)
                    self._tell(trouble("no-prediction", why=why))
                    await trio.sleep(self._again_s)
                    self._again_s = min(2 * self._again_s, _LATEST_AGAIN_S)

    def hear(self, message: Entry) -> None:
        match message:
            case Spelling():
                self._asked, self._answered = message, None
            case Status():
                self._is_in_use = message.state in _IN_USE
            case Unlearnt() | Dropped():  # what was dropped may have been an `Unlearnt`
                self._answered = None
                self._process.cancel()
        self._news.set()

    @property
    def _is_wanted(self) -> bool:
        return bool(self._asked.entries) and self._asked is not self._answered

    async def _keep_answering(self, ask: child.Ask) -> None:
        """Answer each `Spelling`, and return when the process should end to free its memory."""
        latest, locale, since_s = self._asked, self._asked.locale, trio.current_time()
        while self._is_in_use or self._asked.entries:
            if latest is not self._asked:
                latest, since_s = self._asked, trio.current_time()
            if self._is_wanted and latest.locale != locale:
                return  # a new process frees all the memory of the old language
            if self._is_wanted:
                forecast, troubles = await ask(latest)
                self._answer(latest, forecast)
                self._tell(*troubles)
                continue
            with trio.move_on_at(since_s + (_SILENT_S if latest.entries else _AWAY_S)) as waiting:
                await self._await_news()
            if waiting.cancelled_caught:
                return

    def _answer(self, asked: Spelling, forecast: Forecast) -> None:
        self._again_s = _AGAIN_S
        if asked is self._asked and not self._process.cancel_called:
            self._answered = asked
            self.outlet.post(forecast)

    async def _await_news(self) -> None:
        self._news = trio.Event()
        await self._news.wait()

    def _tell(self, *warnings: Trouble) -> None:
        self.outlet.update(Troubles(self.name, warnings=warnings))
