"""The console's HTTP routes. A GET only reads; each action is a POST to `/api/NAME`."""

import io
from collections.abc import AsyncGenerator
from contextlib import aclosing
from datetime import date
from functools import partial
from pathlib import Path

import msgspec
import segno
import trio
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles

from device.board.starter import PICTURES
from device.console import (
    access,
    addresses,
    backups,
    bodies,
    briefing,
    findings,
    learning,
    live,
    sayings,
    set_up,
    sheet,
    snapshot,
    today,
)
from device.console.actions import ACTIONS
from device.console.certificate import Authority
from device.console.controller import Controller
from protocols.aac import obf
from protocols.errors import BadInput, DeviceFault
from protocols.files import history
from protocols.troubles import for_carer

_PAGE = Path(__file__).with_name("page")
# For a report or a board's picture, which may hold scripts or links of its own.
_SEALED = {
    "content-security-policy": "sandbox; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'"
}


def application(controller: Controller, authority: Authority | None) -> Starlette:
    serve = _Endpoints(controller, authority)
    return Starlette(
        routes=[
            Route("/", lambda _: FileResponse(_PAGE / "index.html")),
            Route("/wearer", lambda _: FileResponse(_PAGE / "wearer.html")),
            Route("/trust", serve.trust),
            Route("/certificate.crt", serve.certificate),
            Route("/pairing/{name}.svg", serve.qr_code),
            Route("/report", serve.report),
            Route("/board.obz", serve.export),
            Route("/backup.zip", serve.backup_file),
            Route("/support.zip", serve.support_file),
            Route("/picture/{version}/{page:int}/{cell:int}", serve.picture),
            Route("/api/state", serve.state),
            Route("/api/today", serve.today),
            Route("/api/models", serve.models),
            Route("/api/briefing", serve.briefing),
            Route("/api/learnt", serve.learnt),
            Route("/api/sayings", serve.sayings),
            Route("/api/findings", serve.findings),
            Route("/api/board", serve.board),
            Route("/api/set-up", serve.set_up),
            Route("/api/backup", serve.backup),
            Route("/api/restore-backup", serve.restore_backup, methods=["POST"]),
            Route("/api/{name}", serve.act, methods=["POST"]),
            WebSocketRoute("/live", partial(live.serve, controller)),
            Mount("/page", StaticFiles(directory=_PAGE)),
            Mount("/pictures", StaticFiles(directory=PICTURES)),
        ],
        exception_handlers={BadInput: _refused, DeviceFault: _refused, _BadBody: _refused_body},
    )


def _json(values: object) -> Response:
    return Response(msgspec.json.encode(values), media_type="application/json")


async def _refused(request: Request, error: Exception) -> Response:
    return sheet.refusal(request, 409, for_carer(error))


class _BadBody(Exception):
    """A request's body is refused. The arguments are the HTTP status and the message."""


async def _refused_body(request: Request, error: Exception) -> Response:
    return sheet.refusal(request, *error.args)


class _Endpoints:
    def __init__(self, controller: Controller, authority: Authority | None) -> None:
        self._controller, self._authority = controller, authority

    async def state(self, _: Request) -> Response:
        return _json(snapshot.snapshot(self._controller, "use"))

    async def findings(self, _: Request) -> Response:
        return _json(findings.of(self._controller))

    async def models(self, _: Request) -> Response:
        return _json(await trio.to_thread.run_sync(snapshot.models, self._controller.config))

    async def briefing(self, request: Request) -> Response:
        return _json(briefing.view(self._controller.config, request.query_params.get("plan", "")))

    async def learnt(self, _: Request) -> Response:
        given = self._controller.config, self._controller.model
        return _json(await trio.to_thread.run_sync(learning.view, *given))

    async def sayings(self, _: Request) -> Response:
        return _json(await trio.to_thread.run_sync(sayings.view, self._controller.state))

    async def today(self, request: Request) -> Response:
        try:
            day = date.fromisoformat(request.query_params.get("day") or date.today().isoformat())
        except ValueError as error:
            raise BadInput("A day is written like 2026-12-24.") from error
        folder = history.folder_in(self._controller.state)
        day = max(date(1970, 1, 1), min(day, date.today()))
        return _json(await trio.to_thread.run_sync(today.summary, folder, day))

    async def board(self, _: Request) -> Response:
        if self._controller.board is None:  # the console may only just have started
            await self._controller.read_personal()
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

    async def set_up(self, request: Request) -> Response:
        controller = self._controller
        pairing = self._pairing(request)
        values = await trio.to_thread.run_sync(set_up.view, controller.config, controller.tested)
        fingerprint = self._authority and self._authority.fingerprint
        return _json(
            values | {"pairing": pairing and pairing._asdict(), "fingerprint": fingerprint}
        )

    async def qr_code(self, request: Request) -> Response:
        pairing = self._pairing(request)
        if not (url := pairing and pairing._asdict().get(request.path_params["name"])):
            return PlainTextResponse("There is no such code.", 404)
        segno.make_qr(url).save(picture := io.BytesIO(), "svg", light="#fff", omitsize=True)
        return Response(picture.getvalue(), media_type="image/svg+xml")

    async def trust(self, request: Request) -> Response:
        if self._authority is None:
            return PlainTextResponse("This console is served by plain HTTP.", 404)
        return sheet.page("trust", onward=f"https://{request.url.netloc}/")

    async def certificate(self, _: Request) -> Response:
        if self._authority is None:
            return PlainTextResponse("This console is served by plain HTTP.", 404)
        return Response(self._authority.public, media_type="application/x-x509-ca-cert")

    async def act(self, request: Request) -> Response:
        if (action := ACTIONS.get(name := request.path_params["name"])) is None:
            return sheet.refusal(request, 404, "There is no such action.")
        body = b"".join([part async for part in self._body(request)])
        try:
            do = partial(action, self._controller, *bodies.arguments(action, body))
        except BadInput as error:
            return sheet.refusal(request, 400, str(error))
        with trio.CancelScope(shield=True):  # a browser that leaves must not leave it half done
            await self._controller.act(name, do)
        if sheet.is_wanted(request):  # only STOP has a form, for a page whose script has failed
            return sheet.page("stopped", back="/" if access.is_carers(request) else "/wearer")
        return JSONResponse({})

    async def backup(self, _: Request) -> Response:
        return _json(await trio.to_thread.run_sync(backups.view, self._controller))

    async def backup_file(self, _: Request) -> Response:
        return await backups.download(self._controller)

    async def support_file(self, _: Request) -> Response:
        return await backups.support(self._controller)

    async def restore_backup(self, request: Request) -> Response:
        async with aclosing(self._body(request)) as upload:
            return _json(await backups.restore(self._controller, upload))

    async def _body(self, request: Request) -> AsyncGenerator[bytes, None]:
        """Yield a request's body in parts. Refuse a body that is too large, or that stalls."""
        left, patience_s = access.most_bytes(request.scope["path"]), access.PATIENCE_S
        async with aclosing(request.stream()) as parts:
            while True:
                try:
                    with trio.fail_after(patience_s * self._controller.setup.speed):
                        part = await anext(parts, None)
                except (ClientDisconnect, trio.TooSlowError) as error:
                    raise _BadBody(400, "That request was cut short.") from error
                if part is None:
                    return
                if (left := left - len(part)) < 0:
                    raise _BadBody(413, "That request is too large.")
                yield part

    def _pairing(self, request: Request) -> addresses.Pairing | None:
        """Return the pairing addresses, using the host name that has worked for this request."""
        settings, keys = self._controller.config.console, self._controller.setup.keys
        assert settings is not None
        host = None if access.is_from_here(request) else request.url.hostname
        return addresses.for_tablets(settings, keys, host)
