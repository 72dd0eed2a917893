"""Messages from the real device, in its own process."""

import tomllib

import pytest
import tomli_w
import trio

from tests.rigs.bench import until
from tests.rigs.browser import ask, free_port
from tests.rigs.command_line import brainswitch
from tests.rigs.servers import Mosquitto, web_server

pytestmark = [pytest.mark.realtime, pytest.mark.long]

SECRET = "open-sesame"


def change(it, *more, keeping=True):
    tables = tomllib.loads(it.config.read_text())
    it.config.write_text(tomli_w.dumps(tables | {"output": [*tables["output"] * keeping, *more]}))


def output(driver, **keys):
    return {"command": "13Hz", "driver": driver, **keys}


def test_dead_servers_delay_no_relay_and_no_password_is_shown_or_kept(on_bench, tmp_path):
    async def scenario(it):
        change(it, output("http", url=f"{slow.url}/{SECRET}"))
        change(it, output("http", url=f"http://me:{SECRET}@127.0.0.1:{free_port()}/{SECRET}"))
        change(it, output("mqtt", port=free_port(), username="me", password=SECRET))
        await it.start("--arm")
        await it.switch_on()
        await until(lambda: slow.posts, 2, "the POST")
        it.inject("silent", 1)
        assert await it.release_delay(trio.current_time()) < 0.5
        await until(lambda: it.log.count("'13Hz' was not delivered") >= 2, 10, "the failures")
        await trio.sleep(1)
        shown = [await ask(port, path) for path in ("state", "today", "findings")]
        assert all("was not delivered" in each for each in shown[:2])
        it.process.terminate()
        with trio.fail_after(5):
            assert await it.process.wait() == 0
        assert SECRET not in "".join([it.log, *shown])

    port = free_port()
    with web_server() as slow:
        slow.delay_s = 60
        on_bench(scenario, console={"port": port, "lamps": True})
    kept = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "device.toml"]
    assert {".journal", ".jsonl"} <= {path.suffix for path in kept} and len(slow.posts) == 1
    assert not any(SECRET.encode() in path.read_bytes() for path in kept)


def test_the_alarm_reaches_a_relay_and_a_phone_and_a_dead_process_leaves_its_will(
    on_bench, tmp_path
):
    async def scenario(it):
        await it.start("--arm")
        await it.reaches("armed", "degraded")
        await until(
            lambda: not it.relays.closed and broker.on("/state")[-1]["in_control"], 20, "peace"
        )
        before = len(phone.posts), len(broker.on("/event"))
        it.inject("silent", 60)
        await until(lambda: 8 in it.relays.closed, 20, "the bell")
        await until(lambda: len(phone.posts) > before[0], 5, "the POST")
        await until(lambda: len(broker.on("/event")) > before[1], 5, "the message")
        assert broker.on("/availability") == ["online"]
        await it.end()
        await until(lambda: broker.on("/availability")[-1] == "offline", 5, "the last will")

    with Mosquitto(tmp_path) as broker, web_server() as phone:
        also = [{"driver": "http", "url": phone.url}, {"driver": "mqtt", "port": broker.port}]
        alarm = {"driver": "lcus", "port": "relay.port", "relay": 8, "after_s": 3, "also": also}
        on_bench(scenario, alarm=alarm)


def test_a_device_with_one_webhook_cannot_act_while_its_server_is_gone(on_bench):
    async def scenario(it):
        change(it, output("http", url=f"http://127.0.0.1:{port}/"), keeping=False)
        await it.start("--arm")
        await it.reaches("armed", "degraded")
        it.attempt()
        await until(lambda: "no output can be reached" in it.log, 10, "the trouble")
        with web_server(port) as server:
            await trio.sleep(5)
            it.attempt()
            await until(lambda: server.posts, 10, "the POST")
            await until(lambda: it.state == "armed", 15, "all being well")
        assert "All outputs are off" in await it.command("release")

    port = free_port()
    on_bench(scenario)


def test_the_doctor_sends_only_what_it_is_asked_to(tmp_path):
    with web_server() as server:
        outputs = [output("http", url=server.url), output("speech", program=["no-such-voice"])]
        (path := tmp_path / "device.toml").write_text(
            tomli_w.dumps({"model": "none", "output": outputs})
        )
        said = brainswitch("doctor", path, status=1).stdout
        assert "no-such-voice is not installed" in said and not server.posts
        assert "was delivered" in brainswitch("doctor", path, "--click", "13Hz", status=1).stdout
        assert len(server.posts) == 1
