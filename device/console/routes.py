"""The console's HTTP routes. A GET only reads; each action is a POST to `/api/NAME`."""

from datetime import date
from pathlib import Path

import msgspec
import trio
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket, WebSocketDisconnect

from device.board.starter import PICTURES
from device.console import findings, snapshot, today, wearer_view
from device.console.access import most_bytes
from device.console.actions import ACTIONS
from device.console.controller import Controller, Viewer
from protocols.aac import obf
from protocols.errors import BadInput, DeviceFault
from protocols.files import history
from protocols.troubles import for_carer

_PAGE = Path(__file__).with_name("page")
# What a page may say that it shows. Those of the wearer's screen begin with "board".
_REFRESH_S = {
    **dict.fromkeys(("calibrate", "board", "board-flicker", "board-slow"), 0.05),
    **dict.fromkeys(("use", "today", "flicker", "slow"), 0.1),
    **dict.fromkeys(("hidden", "words", "board-hidden"), 0.5),
    "fit": 0.2,
}
# For a report or a board's picture, which may hold scripts or links of its own.
_SEALED = {
    "content-security-policy": "sandbox; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'"
}


def application(controller: Controller) -> Starlette:
    served = Starlette(
        routes=[
            Route("/", lambda _: FileResponse(_PAGE / "index.html")),
            Route("/wearer", lambda _: FileResponse(_PAGE / "wearer.html")),
            Route("/report", _report),
            Route("/board.obz", _export),
            Route("/picture/{version}/{page:int}/{cell:int}", _picture),
            Route("/api/state", _state),
            Route("/api/today", _today),
            Route("/api/models", _models),
            Route("/api/findings", _findings),
            Route("/api/board", _board),
            Route("/api/{name}", _act, methods=["POST"]),
            WebSocketRoute("/live", _live),
            Mount("/page", StaticFiles(directory=_PAGE)),
            Mount("/pictures", StaticFiles(directory=PICTURES)),
        ],
        exception_handlers={BadInput: _refused, DeviceFault: _refused},
    )
    served.state.controller = controller
    return served


def _controller(request: Request | WebSocket) -> Controller:
    controller: Controller = request.app.state.controller
    return controller


def _json(values: object) -> Response:
    return Response(msgspec.json.encode(values), media_type="application/json")


async def _refused(_: Request, error: Exception) -> Response:
    return JSONResponse({"error": for_carer(error)}, 409)


async def _state(request: Request) -> Response:
    return _json(snapshot.snapshot(_controller(request), "use"))


async def _findings(request: Request) -> Response:
    return _json(findings.of(_controller(request)))


async def _models(request: Request) -> Response:
    return _json(await trio.to_thread.run_sync(snapshot.models, _controller(request).config))


async def _today(request: Request) -> Response:
    try:
        day = date.fromisoformat(request.query_params.get("day") or date.today().isoformat())
    except ValueError as error:
        raise BadInput("A day is written like 2026-12-24.") from error
    folder = history.folder_in(Path(_controller(request).config.state))
    day = max(date(1970, 1, 1), min(day, date.today()))
    return _json(await trio.to_thread.run_sync(today.summary, folder, day))


async def _board(request: Request) -> Response:
    controller = _controller(request)
    return _json(controller.board and controller.board.for_editor(controller.config))


async def _export(request: Request) -> Response:
    if (board := _controller(request).board) is None:
        return PlainTextResponse("This device has no board.", 404)
    data = await trio.to_thread.run_sync(obf.as_obz, board.file)
    headers = {"content-disposition": 'attachment; filename="board.obz"'}
    return Response(data, headers=headers, media_type="application/obz")


async def _picture(request: Request) -> Response:
    board, where = _controller(request).board, request.path_params
    is_current = board and board.version == where["version"]
    if not (
        picture := board.picture(where["page"], where["cell"]) if board and is_current else None
    ):
        return PlainTextResponse("There is no such picture.", 404)
    headers = _SEALED | {"cache-control": "private, max-age=86400"}
    return Response(picture.data, headers=headers, media_type=picture.media_type)


async def _report(request: Request) -> Response:
    calibration = _controller(request).calibrating.latest
    if not calibration or not calibration.report_path.is_file():
        return PlainTextResponse("There is no report yet.", 404)
    return FileResponse(calibration.report_path, headers=_SEALED)


async def _act(request: Request) -> Response:
    if (action := ACTIONS.get(request.path_params["name"])) is None:
        return JSONResponse({"error": "There is no such action."}, 404)
    try:
        body = bytearray()
        async for part in request.stream():
            body += part
            if len(body) > most_bytes(request.scope["path"]):
                return JSONResponse({"error": "That request is too large."}, 413)
        is_file = action.takes is bytes
        given = bytes(body) if is_file else msgspec.json.decode(body or b"{}", type=action.takes)
    except (msgspec.MsgspecError, UnicodeDecodeError, ClientDisconnect) as error:
        return JSONResponse({"error": f"That request is not understood: {error}."}, 400)
    with trio.CancelScope(shield=True):  # a browser that leaves must not leave it half done
        await _controller(request).act(action, given)
    return JSONResponse({})


async def _live(link: WebSocket) -> None:
    """Stream snapshots. A page is sent the newest when it can take one, so a slow one skips."""
    controller, is_wearers = _controller(link), "wearer" in link.query_params
    await link.accept()
    with controller.viewing() as viewer:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_listen, link, viewer, nursery.cancel_scope)
            while True:
                changed = controller.changed
                if is_wearers:
                    values = wearer_view.view(controller)
                else:
                    values = snapshot.snapshot(controller, viewer.view)
                try:
                    await link.send_text(msgspec.json.encode(values).decode())
                except WebSocketDisconnect:
                    nursery.cancel_scope.cancel()
                with trio.move_on_after(_REFRESH_S[viewer.view] * controller.setup.speed):
                    await changed.wait()


async def _listen(link: WebSocket, viewer: Viewer, scope: trio.CancelScope) -> None:
    """Note a page's view. It says only what it shows, or flicker, or that it is too slow."""
    while (view := (await link.receive()).get("text")) in _REFRESH_S:
        viewer.view = view
    scope.cancel()
