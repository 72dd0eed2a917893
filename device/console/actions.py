"""Every action that a page can ask for."""

from collections.abc import Awaitable, Callable
from functools import partial

import trio
from msgspec import structs

from device.board import editing, store
from device.calibration import model_store, plan
from device.calibration.morning import MorningCheck
from device.config import preferences
from device.console import erasing, morning_check, sayings, set_up, today
from device.console.bodies import (
    Answer,
    Consent,
    CueRequest,
    Keeping,
    Language,
    Learning,
    Mistake,
    Named,
    Pace,
    Sensitivity,
)
from device.console.controller import Controller
from device.console.open_board import OpenBoard
from device.learning import offer
from device.live import control_client
from protocols.aac import obf
from protocols.errors import BadInput
from protocols.files import history
from protocols.ipc.requests import Forget, Reload, Silence, Unlearnt
from protocols.messages import Cue

_PRACTICE_CUE_S = 5.0


class Actions(Controller):
    """The actions that pages can request, one for each public method.

    For example, `end_check` is `POST /api/end-check`. The request is decoded as the type of the
    method's `body`.
    """

    async def stop(self) -> None:
        await self.stop_device()

    async def silence(self) -> None:
        await trio.to_thread.run_sync(control_client.silence_guard, self.state)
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
        """Give the wearer one cue for a command, as practice."""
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
        await self._replace_model(model_store.succeed, self.calibrating.trained)
        self.calibrating.is_installed = True

    async def restore(self) -> None:
        await self._replace_model(model_store.restore)

    async def restore_model(self, body: Named) -> None:
        await self._replace_model(model_store.restore_named, body.name)

    async def take_learnt(self) -> None:
        await self._replace_model(offer.install)

    async def learning(self, body: Learning) -> None:
        await self.change_set_up(partial(preferences.change, self.state, learns=body.learns))

    async def check(self) -> None:
        """Begin the morning check. It ends at once if a contact is bad, as that would mislead."""
        self.check_free()
        if self.model is None:
            raise BadInput("There is no model to check. Calibrate first.")
        self.morning = MorningCheck(self.model, self.preferences.beat_s, self.config.commands)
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
        """Agree to the flicker on the wearer's screen, or end it on every page."""
        if not body.agreed:
            if self.model and self.model.kind.flickers:
                self.checking.cancel()
            self.calibrating.end_flicker()
        await self.consent.set(body.agreed)

    async def test(self, body: Named) -> None:
        """Send a test for a person to confirm. It is not sent again until they have answered."""
        if body.name not in self.tested:
            await self.ask(await trio.to_thread.run_sync(set_up.test_of, self.config, body.name))
            self.tested.add(body.name)

    async def confirm(self, body: Answer) -> None:
        if body.name not in self.tested:
            raise BadInput("Send the test first.")
        await self.change_set_up(partial(set_up.confirm, self.config, body.name, body.has_arrived))
        self.tested.remove(body.name)

    async def loudspeaker(self, body: Named) -> None:
        await self.change_set_up(partial(set_up.choose_loudspeaker, self.state, body.name))
        self.tested.clear()

    async def history(self, body: Keeping) -> None:
        if body.keeps and not self.preferences.keeps_history:
            await self.ask(Forget())  # or the journal would begin with what was said meanwhile
            await self.ask(Reload(("uses",)))
        await self.change_set_up(partial(preferences.change, self.state, keeps_history=body.keeps))

    async def erase(self) -> None:
        await erasing.erase(self)

    async def remove_saying(self, body: Named) -> None:
        await self._unlearn(body.name)

    async def erase_sayings(self) -> None:
        await self._unlearn(None)

    async def pace(self, body: Pace) -> None:
        wake = self.config.wake
        given = structs.asdict(body) | {"overridden_awake_s": wake.awake_s if wake else None}
        await self.change_personal("pace", lambda: preferences.change(self.state, **given))

    async def edit_page(self, body: editing.PageEdit) -> None:
        if body.version != self._board().version:
            raise BadInput("Somebody has changed the board meanwhile. Load this page again.")
        await self._save_board(lambda old: editing.apply(old.file, old.reading, body))

    async def import_board(self, body: bytes) -> None:
        await self._save_board(lambda _: obf.decode(body, "That file"))

    async def use_starter(self) -> None:
        await self._save_board(lambda _: store.own_starter(self.config))

    async def language(self, body: Language) -> None:
        self._board()
        await self.change_personal("board", lambda: store.set_language(self.config, body.locale))

    async def take_back(self) -> None:
        await self.change_personal("board", lambda: store.take_back(self.config))

    async def _unlearn(self, name: str | None) -> None:
        await trio.to_thread.run_sync(sayings.remove, self.state, name)
        await self.ask(Unlearnt())

    def _check_ready(self, request: plan.PlanRequest) -> None:
        self.check_free()
        plan.preset_of(request)
        for modality in self.config.sources:
            if not self.monitor.signals[modality].is_live:
                raise BadInput(f"There is no {modality.upper()} signal. Look at the Fit page.")

    async def _replace_model(self, change: Callable[..., None], *given: object) -> None:
        """Put another model in use. The device goes into Practice, until a person arms it."""
        self.check_free()
        await self.change_model(model_store.in_practice, change, *given)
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
