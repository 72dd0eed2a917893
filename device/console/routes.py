"""The console's HTTP routes. A GET only reads; each action is a POST to `/api/NAME`."""

from datetime import date
from functools import partial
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
from device.console.actions import ACTIONS, Actions, arguments
from device.console.controller import Controller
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
    serve = _Endpoints(controller)
    return Starlette(
        routes=[
            Route("/", lambda _: FileResponse(_PAGE / "index.html")),
            Route("/wearer", lambda _: FileResponse(_PAGE / "wearer.html")),
            Route("/report", serve.report),
            Route("/board.obz", serve.export),
            Route("/picture/{version}/{page:int}/{cell:int}", serve.picture),
            Route("/api/state", serve.state),
            Route("/api/today", serve.today),
            Route("/api/models", serve.models),
            Route("/api/findings", serve.findings),
            Route("/api/board", serve.board),
            Route("/api/{name}", serve.act, methods=["POST"]),
            WebSocketRoute("/live", serve.live),
            Mount("/page", StaticFiles(directory=_PAGE)),
            Mount("/pictures", StaticFiles(directory=PICTURES)),
        ],
        exception_handlers={BadInput: _refused, DeviceFault: _refused},
    )


def _json(values: object) -> Response:
    return Response(msgspec.json.encode(values), media_type="application/json")


async def _refused(_: Request, error: Exception) -> Response:
    return JSONResponse({"error": for_carer(error)}, 409)


class _Endpoints:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    async def state(self, _: Request) -> Response:
        return _json(snapshot.snapshot(self._controller, "use"))

    async def findings(self, _: Request) -> Response:
        return _json(findings.of(self._controller))

    async def models(self, _: Request) -> Response:
        return _json(await trio.to_thread.run_sync(snapshot.models, self._controller.config))

    async def today(self, request: Request) -> Response:
        try:
            day = date.fromisoformat(request.query_params.get("day") or date.today().isoformat())
        except ValueError as error:
            raise BadInput("A day is written like 2026-12-24.") from error
        folder = history.folder_in(self._controller.state)
        day = max(date(1970, 1, 1), min(day, date.today()))
        return _json(await trio.to_thread.run_sync(today.summary, folder, day))

    async def board(self, _: Request) -> Response:
        board = self._controller.board
        return _json(board and board.for_editor(self._controller.config))

    async def export(self, _: Request) -> Response:
        if (board := self._controller.board) is None:
            return PlainTextResponse("This device has no board.", 404)
        data = await trio.to_thread.run_sync(obf.as_obz, board.file)
        headers = {"content-disposition": 'attachment; filename="board.obz"'}
        return Response(data, headers=headers, media_type="application/obz")

    async def picture(self, request: Request) -> Response:
        board, where = self._controller.board, request.path_params
        picture = board and board.picture(where["version"], where["page"], where["cell"])
        if not picture:
            return PlainTextResponse("There is no such picture.", 404)
        headers = _SEALED | {"cache-control": "private, max-age=86400"}
        return Response(picture.data, headers=headers, media_type=picture.media_type)

    async def report(self, _: Request) -> Response:
        calibration = self._controller.calibrating.latest
        if not calibration or not calibration.report_path.is_file():
            return PlainTextResponse("There is no report yet.", 404)
        return FileResponse(calibration.report_path, headers=_SEALED)

    async def act(self, request: Request) -> Response:
        if (action := ACTIONS.get(request.path_params["name"])) is None:
            return JSONResponse({"error": "There is no such action."}, 404)
        try:
            body = bytearray()
            async for part in request.stream():
                body += part
                if len(body) > most_bytes(request.scope["path"]):
                    return JSONResponse({"error": "That request is too large."}, 413)
            do = partial(action, self._controller, *arguments(action, bytes(body)))
        except (msgspec.MsgspecError, UnicodeDecodeError, ClientDisconnect) as error:
            return JSONResponse({"error": f"That request is not understood: {error}."}, 400)
        with trio.CancelScope(shield=True):  # a browser that leaves must not leave it half done
            await self._controller.act(do, is_stop=action is Actions.stop)
        return JSONResponse({})

    async def live(self, link: WebSocket) -> None:
        """Stream snapshots. A page gets the newest when it can take one, so a slow one skips."""
        controller, is_wearers = self._controller, "wearer" in link.query_params
        await link.accept()
        controller.pages[link] = "hidden"
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._listen, link, nursery.cancel_scope)
                while True:
                    changed = controller.changed
                    if is_wearers:
                        values = wearer_view.view(controller)
                    else:
                        values = snapshot.snapshot(controller, controller.pages[link])
                    try:
                        await link.send_text(msgspec.json.encode(values).decode())
                    except WebSocketDisconnect:
                        nursery.cancel_scope.cancel()
                    refresh_s = _REFRESH_S[controller.pages[link]]
                    with trio.move_on_after(refresh_s * controller.setup.speed):
                        await changed.wait()
        finally:
            del controller.pages[link]

    async def _listen(self, link: WebSocket, scope: trio.CancelScope) -> None:
        """Note a page's view. It says only what it shows, or flicker, or that it is too slow."""
        while (view := (await link.receive()).get("text")) in _REFRESH_S:
            self._controller.pages[link] = view
        scope.cancel()
