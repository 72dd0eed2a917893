"""The console's pages that need no script: a refusal, STOP's result, and the certificate help."""

from functools import cache
from pathlib import Path

import jinja2
from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, JSONResponse, Response


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("sheets"))
    return jinja2.Environment(loader=loader, autoescape=True)


def page(name: str, status: int = 200, **values: object) -> Response:
    return HTMLResponse(_templates().get_template(f"{name}.html").render(values), status)


def is_wanted(request: HTTPConnection) -> bool:
    """Return whether the answer will be shown to a person, instead of being read by a script."""
    return "text/html" in request.headers.get("accept", "")


def refusal(request: HTTPConnection, status: int, why: str, can_stop: bool = False) -> Response:
    if is_wanted(request):
        # A link from another site, as /trust is, comes without the cookie. Asking again brings it.
        is_foreign = status == 401 and request.headers.get("sec-fetch-site") == "cross-site"
        again = is_foreign and request.url.path in ("/", "/wearer") and request.url.path
        return page(
            "refusal", status, why=why, can_stop=can_stop, needs_key=status == 401, again=again
        )
    return JSONResponse({"error": why}, status)
