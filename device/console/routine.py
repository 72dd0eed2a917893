"""The console's actions of every day: the morning check, the board's words, and the settings."""

from pathlib import Path
from typing import Annotated

import trio
from msgspec import Meta, Struct, structs

from actors.arbiter.permission import AwakeSeconds
from actors.runtime.lifetime import sole_error
from device.board import editing, starter, store
from device.calibration import model_store
from device.calibration.morning import MorningCheck
from device.config import preferences
from device.config.preferences import BeatSeconds
from device.console import today
from device.console.controller import Controller, Nothing
from device.console.open_board import OpenBoard
from device.live import control_client, preflight
from protocols.aac import obf
from protocols.errors import BadInput, DeviceFault
from protocols.files import history, lockouts
from protocols.troubles import for_carer

_WATCH_EVERY_S, _UNSEEN_S = 0.25, 3.0


class Pace(Struct, frozen=True, forbid_unknown_fields=True):
    awake_s: AwakeSeconds | None = None
    beat_s: BeatSeconds = 0.0
    speaks_offers: bool = True


class Mistake(Struct, frozen=True, forbid_unknown_fields=True):
    at: Annotated[float, Meta(ge=0, le=1e11)]
    mistake: bool = True


class Consent(Struct, frozen=True, forbid_unknown_fields=True):
    agreed: bool


class Named(Struct, frozen=True, forbid_unknown_fields=True):
    name: str


async def check(controller: Controller, _: Nothing) -> None:
    """Begin the morning check. With a bad contact it ends there, as the rest would mislead."""
    controller.check_free()
    if (model := controller.model) is None:
        raise BadInput("There is no model to check. Calibrate first.")
    controller.check = morning = MorningCheck(model, controller.preferences.beat_s)
    for modality, names in model.sensors.items():
        signal = controller.monitor.signals[modality]
        if modality in controller.config.sources and signal.needs_fitting(names):
            morning.advice = "contacts"
            return
    controller.checking = trio.CancelScope()
    controller.nursery.start_soon(_lead, controller, morning, controller.checking)


async def end_check(controller: Controller, _: Nothing) -> None:
    controller.checking.cancel()


async def _lead(controller: Controller, morning: MorningCheck, scope: trio.CancelScope) -> None:
    """Run the check with the outputs off, and leave the device as it was found."""
    state, advice = Path(controller.config.state), None
    was_practising, stops = lockouts.is_practising(state), controller.stops
    try:
        try:
            await controller.practise(Nothing())
            async with trio.open_nursery() as nursery:
                nursery.start_soon(_end_if_disturbed, controller, stops, scope)
                with scope:
                    advice = await morning.run(controller.give_cue)
                nursery.cancel_scope.cancel()
        finally:
            controller.cue = None
            if not was_practising:
                with trio.CancelScope(shield=True):
                    await trio.to_thread.run_sync(control_client.end_practice, state)
    except* (BadInput, DeviceFault) as group:
        morning.trouble = for_carer(sole_error(group))
    if advice == "go" and preflight.unusable_ways(controller.config, morning.model):
        advice = "calibrate"
    morning.advice = advice or "unfinished"


async def _end_if_disturbed(controller: Controller, stops: int, scope: trio.CancelScope) -> None:
    """By STOP, by arming from elsewhere, or as no page shows the prompts."""
    seen_s, was_off = trio.current_time(), False
    while True:
        await trio.sleep(_WATCH_EVERY_S * controller.setup.speed)
        status = controller.monitor.status
        is_off = status is not None and status.state == "practice"
        if is_off and controller.views & {"today", "board", "board-flicker"}:
            seen_s, was_off = trio.current_time(), True
        unseen = trio.current_time() > seen_s + _UNSEEN_S * controller.setup.speed
        if unseen or controller.stops != stops or (was_off and not is_off):
            scope.cancel()


async def restore_model(controller: Controller, wanted: Named) -> None:
    await controller.change_model(model_store.restore_named, wanted.name, practising=True)
    controller.calibrating.is_installed = False


async def mark_mistake(controller: Controller, given: Mistake) -> None:
    folder = history.folder_in(Path(controller.config.state))
    await trio.to_thread.run_sync(today.mark, folder, given.at, given.mistake)


async def agree_to_flicker(controller: Controller, given: Consent) -> None:
    await controller.note_consent(given.agreed)


async def set_pace(controller: Controller, pace: Pace) -> None:
    state, wake = Path(controller.config.state), controller.config.wake
    given = structs.asdict(pace) | {"overridden_awake_s": wake.awake_s if wake else None}
    await controller.change_personal("pace", lambda: preferences.change(state, **given))


async def edit_page(controller: Controller, edit: editing.PageEdit) -> None:
    board, config = _board(controller), controller.config
    if edit.version != board.version:
        raise BadInput("The board has been changed meanwhile. Load this page again.")
    await controller.change_personal(
        "board", lambda: store.save(config, editing.apply(board.file, board.reading, edit))
    )


async def import_board(controller: Controller, data: bytes) -> None:
    _board(controller)
    await controller.change_personal(
        "board", lambda: store.save(controller.config, obf.decode(data, "That file"))
    )


async def use_starter(controller: Controller, _: Nothing) -> None:
    _board(controller)
    config = controller.config
    await controller.change_personal(
        "board", lambda: store.save(config, starter.board(store.outputs(config)))
    )


async def take_back(controller: Controller, _: Nothing) -> None:
    await controller.change_personal("board", lambda: store.take_back(controller.config))


def _board(controller: Controller) -> OpenBoard:
    if controller.board is None:
        raise BadInput("This device has no board. Whoever set it up can add one.")
    return controller.board
