"""What the HTTP driver must never do, against servers on loopback."""

import logging
import ssl
import tomllib
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

import pytest
import trio

from actors.events.drivers import http
from actors.events.drivers.http import HttpOutput
from actors.events.routes import event_of
from protocols.errors import DeviceFault
from tests.rigs import bench
from tests.rigs.certificates import make_certificate
from tests.rigs.servers import web_server

pytestmark = pytest.mark.realtime

until = partial(bench.until, seconds=20, what="that")


async def deliver(url, channel=None, late_s=30, **more):
    output = HttpOutput(command="lamp", url=url, late_s=late_s, **more)
    event = event_of(output, "", trio.current_time())
    await (channel or output.channel([output])).deliver(output, event)


@asynccontextmanager
async def serving(handle):
    """Serve each connection with `handle`, and yield the port."""

    async def until_closed(stream):
        try:
            await handle(stream)
        except trio.BrokenResourceError:
            return  # the client has gone

    async with trio.open_nursery() as nursery:
        serve = partial(trio.serve_tcp, until_closed, 0, host="127.0.0.1")
        (listener,) = await nursery.start(serve)
        yield listener.socket.getsockname()[1]
        nursery.cancel_scope.cancel()


@pytest.fixture
def certificate(tmp_path):
    """The path of a certificate for 127.0.0.1, and the context of a server that shows it."""
    path, key = make_certificate(tmp_path, "IP:127.0.0.1")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, key)
    return path, context


def secure_server(context, heard, delay_s=0):
    async def handle(stream):
        await trio.sleep(delay_s)
        stream = trio.SSLStream(stream, context, server_side=True)
        heard.append(await stream.receive_some())
        await stream.send_all(b"HTTP/1.1 204 No Content\r\n\r\n")
        await trio.sleep_forever()

    return serving(handle)


async def test_no_proxy_is_used_and_no_secret_is_logged(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    with web_server() as server, web_server() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "")
        login = server.url.replace("//", "//chair:secret@")
        await deliver(f"{login}/secret", headers=("Authorization: Bearer secret",))
    assert [headers["authorization"] for _, headers, _ in server.posts] == ["Bearer secret"]
    assert not proxy.posts and "secret" not in caplog.text


async def test_only_the_systems_certificates_are_trusted(certificate, monkeypatch):
    path, context = certificate
    async with secure_server(context, heard := []) as port, trio.open_nursery() as nursery:
        output = HttpOutput(command="lamp", url=f"https://127.0.0.1:{port}/")
        with pytest.raises(DeviceFault, match="no certificate that is trusted"):
            await deliver(output.url)
        monkeypatch.setattr(http, "LOOK_AGAIN_S", 0.5)
        nursery.start_soon((channel := output.channel([output])).run)
        await until(lambda: "no certificate" in (channel.fault or ""))
        assert not heard
        monkeypatch.setenv("SSL_CERT_FILE", str(path))
        await until(lambda: channel.fault is None)
        await deliver(output.url)
        nursery.cancel_scope.cancel()
    assert sum(each.startswith(b"POST") for each in heard) == 1


async def test_nothing_is_sent_after_its_deadline_or_a_stop(certificate, monkeypatch):
    path, context = certificate
    monkeypatch.setenv("SSL_CERT_FILE", str(path))
    async with secure_server(context, heard := [], delay_s=1) as port:
        with pytest.raises(DeviceFault):
            await deliver(f"https://127.0.0.1:{port}/", late_s=0.5)
        with trio.move_on_after(0.5):
            await deliver(f"https://127.0.0.1:{port}/")
        await trio.sleep(1)
    assert not any(heard)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (b"HTTP/1.1 500 Oops\r\ncontent-length: 1000000000000\r\n\r\nmore", "status 500"),
        (b"HTTP/1.1 302 Found\r\nlocation: /elsewhere\r\n\r\n", "status 302"),
        (b"hello\r\n\r\n", "no proper answer"),
        (b"", "did not answer in time"),
    ],
)
async def test_an_answer_that_never_ends_is_not_waited_for(monkeypatch, answer, complaint):
    monkeypatch.setattr(http, "_ANSWER_S", 1)

    async def handle(stream):
        await stream.receive_some()
        await stream.send_all(answer)
        await trio.sleep_forever()

    async with serving(handle) as port:
        with pytest.raises(DeviceFault, match=complaint):
            await deliver(f"http://127.0.0.1:{port}/")


async def test_a_header_that_does_not_fit_the_body_is_only_a_fault():
    async with serving(lambda _: trio.sleep_forever()) as port:
        with pytest.raises(DeviceFault):
            await deliver(f"http://127.0.0.1:{port}/", headers=("Content-Length: 1",))


async def test_only_eight_requests_wait_at_once():
    with web_server() as server:
        server.delay_s, output = 30, HttpOutput(command="lamp", url=server.url)
        channel = output.channel([output])
        async with trio.open_nursery() as nursery:
            for _ in range(8):
                nursery.start_soon(deliver, server.url, channel)
            await until(lambda: len(server.posts) == 8)
            with pytest.raises(DeviceFault, match="has not answered the earlier"):
                await deliver(server.url, channel)
            nursery.cancel_scope.cancel()


@pytest.mark.parametrize(
    ("url", "proves"),
    [
        ("http://homeassistant.local:8123/api/webhook/lamp", False),
        ("https://me:secret@home.example/behind/a/proxy/api/webhook/lamp?x=1", False),
        ("https://hooks.nabu.casa/abc", False),
        ("https://home.example/api/services/script/webhook", True),
        ("https://chat.example/api/webhooks/1/abc", True),
    ],
)
def test_only_home_assistants_webhooks_prove_nothing_by_their_answer(url, proves):
    assert HttpOutput(command="lamp", url=url).proves_delivery == proves


def test_the_template_and_the_example_take_a_route_that_can_fail():
    example = tomllib.loads((Path(__file__).parents[3] / "docs/examples/talking.toml").read_text())
    (lamp,) = (each for each in example["output"] if each["driver"] == "http")
    for keys in (tomllib.loads(HttpOutput.template), lamp):
        assert HttpOutput(command="lamp", url=keys["url"]).proves_delivery
        assert keys["url"].startswith(("https://", "http://127.0.0.1:"))
