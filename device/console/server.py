"""The console's web server. One port takes HTTPS and plain HTTP, told apart by the first byte.

So an address that is typed without "https" still leads to the page that explains the certificate.
"""

import logging
import socket
from typing import Any

import hypercorn
import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from starlette.types import ASGIApp

from device.console import access
from device.console.certificate import Authority

log = logging.getLogger(__name__)

_TLS_HANDSHAKE = b"\x16"


async def serve(
    application: ASGIApp, listener: socket.socket, authority: Authority | None, speed: float
) -> None:
    """Serve until cancelled. Without an `authority` there is only plain HTTP."""
    settings, patience_s = hypercorn.Config(), access.PATIENCE_S * speed
    settings.errorlog = logging.getLogger("hypercorn")
    settings.include_server_header = False
    # It has no `read_timeout`, which would cut a long download short. `routes` times each body.
    settings.ssl_handshake_timeout = round(patience_s)
    settings.keep_alive_timeout = settings.websocket_ping_interval = patience_s / 3
    settings.websocket_max_message_size = access.MAX_BODY_BYTES
    settings.h11_max_incomplete_size = settings.h2_max_header_list_size = 16 << 10
    inner: Any = application
    shared: tuple[Any, Any, Any, Any] = ASGIWrapper(inner), settings, WorkerContext(None), {}

    async def attend(plain: trio.SocketStream) -> None:
        stream: Any = plain
        try:
            # hypercorn cannot cancel a send, so the kernel has to give up on a peer that is gone.
            patience_ms = round(1000 * access.PATIENCE_S)
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, patience_ms)
            with trio.fail_after(patience_s):
                is_secure = await plain.socket.recv(1, socket.MSG_PEEK) == _TLS_HANDSHAKE
            if is_secure and authority:
                context = authority.context(plain.socket.getsockname()[0])
                stream = trio.SSLStream(plain, context, server_side=True, https_compatible=True)
        except (OSError, trio.TooSlowError) as error:
            log.debug("A connection came to nothing: %r.", error)
            return
        await TCPServer(*shared, stream).run()

    await trio.serve_listeners(
        attend, [trio.SocketListener(trio.socket.from_stdlib_socket(listener))]
    )
