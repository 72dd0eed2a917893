"""Every action that a page can ask for, and the body of its request."""

from collections.abc import Awaitable, Callable
from typing import Annotated, get_type_hints

import msgspec
import trio
from msgspec import Meta, Struct, structs

from actors.arbiter.permission import AwakeSeconds
from device.board import editing, starter, store
from device.calibration import model_store, plan
from device.calibration.morning import MorningCheck
from device.config import preferences
from device.console import morning_check, today
from device.console.controller import Controller
from device.console.open_board import OpenBoard
from device.live import control_client
from protocols.aac import obf
from protocols.errors import BadInput
from protocols.files import history
from protocols.ipc.requests import Silence
from protocols.messages import Cue

_PRACTICE_CUE_S = 5.0


class Body(Struct, frozen=True, forbid_unknown_fields=True):
    """The JSON of a request. An action that takes no arguments gets this empty one."""


class Sensitivity(Body, frozen=True):
    """New budgets for false activations."""

    false_per_minute: Annotated[float, Meta(gt=0, le=20)] | None = None
    false_per_hour: Annotated[float, Meta(gt=0, le=60)] | None = None

    def __post_init__(self) -> None:
        if self.false_per_minute is None and self.false_per_hour is None:
            raise ValueError("false_per_minute or false_per_hour is needed")


class CueRequest(Body, frozen=True):
    command: str


class Pace(Body, frozen=True):
    awake_s: AwakeSeconds | None = None
    beat_s: preferences.BeatSeconds = 0.0
    speaks_offers: bool = True


class Mistake(Body, frozen=True):
    at: Annotated[float, Meta(ge=0, le=1e11)]
    mistake: bool = True


class Consent(Body, frozen=True):
    agreed: bool


class Named(Body, frozen=True):
    name: str


class Actions(Controller):
    """Each public method here is open to the pages: `end_check` is `POST /api/end-check`.

    The request is decoded as the type of the method's `body`.
    """

    async def stop(self) -> None:
        await self.stop_device()

    async def silence(self) -> None:
        await self.ask(Silence())

    async def arm(self) -> None:
        self.check_free()
        if self.model is None:
            raise BadInput("There is no model yet. Calibrate first.")
        self.cue = None
        await trio.to_thread.run_sync(control_client.arm, self.state)

    async def practise(self) -> None:
        await trio.to_thread.run_sync(control_client.practise, self.state)

    async def prompt(self, body: CueRequest) -> None:
        """Ask the wearer for a command, to see how it goes."""
        self.check_free()
        if self.model is None or body.command not in self.model.commands:
            raise BadInput("The model has no such command.")
        await self.give_cue(Cue(trio.current_time(), _PRACTICE_CUE_S, body.command))

    async def calibrate(self, body: plan.PlanRequest) -> None:
        self._check_ready(body)
        await self.calibrating.begin(body)
        self.cue = None

    async def calibrate_more(self, body: plan.PlanRequest) -> None:
        self._check_ready(body)
        self.calibrating.add_trials(body)
        self.cue = None

    async def pause(self) -> None:
        self.calibrating.under_way().sequencer.pause(trio.current_time())

    async def resume(self) -> None:
        await self.calibrating.under_way().resume()

    async def drop(self) -> None:
        self.calibrating.under_way().sequencer.drop(trio.current_time())

    async def finish(self) -> None:
        self.calibrating.under_way().sequencer.finish(trio.current_time())

    async def train(self) -> None:
        self.check_free()
        self.calibrating.train()

    async def tune(self, body: Sensitivity) -> None:
        self.check_free()
        await self.change_model(model_store.tune, body.false_per_minute, body.false_per_hour)

    async def install(self) -> None:
        if self.calibrating.trained is None:
            raise BadInput("No model has been trained yet.")
        await self._replace_model(model_store.install, self.calibrating.trained)
        self.calibrating.is_installed = True

    async def restore(self) -> None:
        await self._replace_model(model_store.restore)

    async def restore_model(self, body: Named) -> None:
        await self._replace_model(model_store.restore_named, body.name)

    async def check(self) -> None:
        """Begin the morning check. With a bad contact it ends there, as the rest would mislead."""
        self.check_free()
        if self.model is None:
            raise BadInput("There is no model to check. Calibrate first.")
        self.morning = MorningCheck(self.model, self.preferences.beat_s)
        for kind, names in self.model.sensors.items():
            if kind in self.config.sources and self.monitor.signals[kind].needs_fitting(names):
                self.morning.advice = "contacts"
                return
        self.checking = trio.CancelScope()
        self.nursery.start_soon(morning_check.lead, self, self.morning, self.checking)

    async def end_check(self) -> None:
        self.checking.cancel()

    async def mistake(self, body: Mistake) -> None:
        folder = history.folder_in(self.state)
        await trio.to_thread.run_sync(today.mark, folder, body.at, body.mistake)

    async def flicker(self, body: Consent) -> None:
        self._is_consent_withdrawn |= not body.agreed  # a withdrawal does not wait for the disk
        await trio.to_thread.run_sync(preferences.agree_to_flicker, self.state, body.agreed)
        self._is_consent_withdrawn = not body.agreed

    async def pace(self, body: Pace) -> None:
        wake = self.config.wake
        given = structs.asdict(body) | {"overridden_awake_s": wake.awake_s if wake else None}
        await self.change_personal("pace", lambda: preferences.change(self.state, **given))

    async def edit_page(self, body: editing.PageEdit) -> None:
        if body.version != self._board().version:
            raise BadInput("The board has been changed meanwhile. Load this page again.")
        await self._save_board(lambda old: editing.apply(old.file, old.reading, body))

    async def import_board(self, body: bytes) -> None:
        await self._save_board(lambda _: obf.decode(body, "That file"))

    async def use_starter(self) -> None:
        await self._save_board(lambda _: starter.board(store.outputs(self.config)))

    async def take_back(self) -> None:
        await self.change_personal("board", lambda: store.take_back(self.config))

    def _check_ready(self, request: plan.PlanRequest) -> None:
        self.check_free()
        plan.preset_of(request)
        for modality in self.config.sources:
            if not self.monitor.signals[modality].is_live:
                raise BadInput(f"There is no {modality.upper()} signal. Look at the Fit page.")

    async def _replace_model(self, change: Callable[..., None], *given: object) -> None:
        """Put another model in use. It starts in practice, for a person to arm."""
        self.check_free()
        await self.practise()
        await self.change_model(change, *given)
        self.calibrating.is_installed = False

    def _board(self) -> OpenBoard:
        if self.board is None:
            raise BadInput("This device has no board. Whoever set it up can add one.")
        return self.board

    async def _save_board(self, make: Callable[[OpenBoard], obf.BoardFile]) -> None:
        old = self._board()
        await self.change_personal("board", lambda: store.save(self.config, make(old)))


Action = Callable[..., Awaitable[None]]
ACTIONS: dict[str, Action] = {
    name.replace("_", "-"): do for name, do in vars(Actions).items() if not name.startswith("_")
}


def arguments(action: Action, data: bytes) -> list[object]:
    """Decode a request's body for an action. One that takes bytes gets the file itself."""
    takes = get_type_hints(action).get("body", Body)
    body = data if takes is bytes else msgspec.json.decode(data or b"{}", type=takes)
    return [] if takes is Body else [body]
