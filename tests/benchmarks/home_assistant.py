"""The drivers `mqtt` and `http` against Home Assistant itself, which runs the manual's package.

python -m tests.benchmarks.home_assistant FOLDER [PYTHON]

Home Assistant is installed once, in FOLDER, with PYTHON, which must be 3.14 or newer. It runs
beside Mosquitto in a network namespace that has only loopback. The exit status is 1 if any
count is not the expected one.
"""

import json
import shutil
import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import httpx
import trio

from actors.events import home_assistant
from actors.events.drivers.http import HttpOutput
from actors.events.drivers.mqtt import MqttOutput
from actors.events.output import Event
from protocols.errors import DeviceFault
from protocols.messages import Status
from tests.rigs import bench
from tests.rigs.browser import free_port
from tests.rigs.servers import Mosquitto

VERSION = "2026.12.4"
ROOT = Path(__file__).parents[2]
HOUSEHOLD = Path(__file__).with_name("household.py")
NEEDED = "mqtt", "network", "hassio", "file_upload"  # whose libraries are imported
SETTLE_S = 4  # for whatever is wrongly done, after all is connected again
PHONE, NOTE = "notify.mobile_app_phone", "household.note"
WELL = Status("armed", "all is well", in_control=True)

until = partial(bench.until, seconds=180, what="that")


def install(venv, python):
    if (venv / VERSION).exists():
        return
    subprocess.run([python, "-m", "venv", venv], check=True)
    pip = venv / "bin/python", "-m", "pip", "install", "--quiet"
    subprocess.run([*pip, f"homeassistant=={VERSION}"], check=True)
    (package,) = venv.glob("lib/*/site-packages/homeassistant")
    manifests = ((package / "components" / name / "manifest.json").read_text() for name in NEEDED)
    libraries = [each for text in manifests for each in json.loads(text).get("requirements", ())]
    subprocess.run([*pip, "-c", package / "package_constraints.txt", *libraries], check=True)
    (venv / VERSION).touch()


def on_entity(name, label, **guard):
    """An automation as people write one for the entity Command. It notes its label."""
    return {
        "triggers": [
            {"trigger": "state", "entity_id": f"event.brainswitch_{name}_command"} | guard
        ],
        "conditions": "{{ trigger.to_state.attributes.event_type | default('') == 'door' }}",
        "actions": [{"action": NOTE, "data": {"message": label}}],
    }


def on_alarm():
    trigger = {"trigger": "state", "entity_id": "binary_sensor.brainswitch_chair_alarm", "to": "on"}
    return {"triggers": [trigger], "actions": [{"action": NOTE, "data": {"message": "alarm"}}]}


def on_webhook(name, **more):
    trigger = {"trigger": "webhook", "webhook_id": name, "local_only": True}
    return {"triggers": [trigger], "actions": [{"action": "light.toggle"}]} | more


class Home:
    """Home Assistant, with a fresh configuration, and its broker."""

    def __init__(self, folder):
        self._python, self._folder = folder / "venv/bin/python", folder / "config"
        shutil.rmtree(self._folder, ignore_errors=True)
        (own := self._folder / "custom_components/household").mkdir(parents=True)
        (self._folder / ".storage").mkdir()
        (self._folder / "done.jsonl").touch()
        self.broker, self._port = Mosquitto(self._folder, topics="homeassistant/#"), free_port()
        self.url, self._read, self.surprises = f"http://127.0.0.1:{self._port}", 0, 0
        shutil.copy(HOUSEHOLD, own / "__init__.py")
        shutil.copy(ROOT / "docs/examples/home-assistant.yaml", self._folder / "brainswitch.yaml")
        (own / "manifest.json").write_text(
            json.dumps({"domain": "household", "name": "Household", "version": "1"})
        )
        entry = {"entry_id": "broker", "domain": "mqtt", "title": "MQTT", "source": "user"}
        data = {"broker": "127.0.0.1", "port": self.broker.port, "protocol": "5"}
        entries = {"entries": [entry | {"version": 1, "data": data}]}
        (self._folder / ".storage/core.config_entries").write_text(
            json.dumps({"version": 1, "key": "core.config_entries", "data": entries})
        )
        (self._folder / "configuration.yaml").write_text(
            "homeassistant:\n  packages:\n    brainswitch: !include brainswitch.yaml\n"
            + "".join(f"{key}: {json.dumps(value)}\n" for key, value in self._settings().items())
        )

    def _settings(self):
        proxy = {"use_x_forwarded_for": True, "trusted_proxies": ["127.0.0.1"]}
        return {
            "http": {"server_host": "127.0.0.1", "server_port": self._port} | proxy,
            "api": {},
            "webhook": {},
            "household": {},
            "automation": [
                on_entity("old", "old"),
                on_entity("upgraded", "upgraded"),
                on_entity("upgraded", "guarded", not_from="unavailable"),
                on_entity("chair", "new"),
                on_alarm(),
                on_webhook("lamp"),
                on_webhook("disabled", initial_state=False),
            ],
        }

    @property
    def token(self):
        return (self._folder / "token").read_text()

    def ask(self, path, body=None):
        login = {"authorization": f"Bearer {self.token}"}
        method, url = "GET" if body is None else "POST", f"{self.url}/api/{path}"
        answer = httpx.request(method, url, json=body, headers=login, timeout=60, trust_env=False)
        return answer.raise_for_status().json()

    async def reaches(self, path, state):
        with trio.fail_after(180):
            while True:
                try:
                    if self.ask(path)["state"] == state:
                        return
                except (httpx.HTTPError, FileNotFoundError):  # it is still starting
                    assert self._process.poll() is None, "Home Assistant has ended"
                await trio.sleep(0.5)

    async def sees(self, *names, running="on"):
        for name in names:
            await self.reaches(f"states/binary_sensor.brainswitch_{name}_running", running)

    async def start(self):
        with (self._folder / "output.log").open("a") as log:
            command = self._python, "-I", HOUSEHOLD, "--skip-pip", "--config", self._folder
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        await self.reaches("core/state", "RUNNING")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    async def restart(self):
        await trio.to_thread.run_sync(self.stop)
        await self.start()

    async def reload(self):
        self.ask("services/homeassistant/reload_config_entry", {"entry_id": "broker"})

    @asynccontextmanager
    async def without_broker(self):
        self.broker.__exit__()
        try:
            await self.sees("chair", running="unavailable")
            yield
        finally:
            self.broker.__enter__()

    async def restart_broker(self):
        async with self.without_broker():
            await trio.sleep(1)

    async def done(self, after_s=SETTLE_S):
        """What has been done since the last call, as actions and their messages."""
        await trio.sleep(after_s)
        lines = (self._folder / "done.jsonl").read_text().splitlines()
        new, self._read = lines[self._read :], len(lines)
        return [tuple(json.loads(line)) for line in new]

    def report(self, what, found, expected):
        self.surprises += found != expected
        print(f"  {what:<52}{found}" + f"  EXPECTED {expected}" * (found != expected), flush=True)


@contextmanager
def discovery_of_release_0_1():
    """Its entity Command was enabled, and had an availability topic."""
    new = home_assistant.discovery

    def old(topics, commands):
        found = new(topics, commands)
        (topic,) = (each for each in found if "/event/" in each)
        entity = json.loads(found[topic]) | {"availability_topic": topics.availability}
        del entity["enabled_by_default"]
        return found | {topic: json.dumps(entity).encode()}

    with mock.patch.object(home_assistant, "discovery", old):
        yield


class Device:
    """The MQTT channel of one device, which can be switched off and on."""

    def __init__(self, home, nursery, name, commands=("door", "message")):
        self._home, self._nursery, self._name = home, nursery, name
        port = home.broker.port
        self._outputs = {each: MqttOutput(command=each, port=port, name=name) for each in commands}

    async def start(self, status=WELL):
        outputs = [*self._outputs.values()]
        self.channel, self._scope = outputs[0].channel(outputs), trio.CancelScope()
        self.channel.show(status)
        self._nursery.start_soon(self._run, self.channel, self._scope)
        await until(lambda: self.channel.fault is None)
        await self._home.sees(self._name)

    async def _run(self, channel, scope):
        with scope:
            await channel.run()

    async def stop(self):
        self._scope.cancel()
        await self._home.sees(self._name, running="off")

    async def restart(self):
        await self.stop()
        await self.start()

    async def send(self, command, text=""):
        return await sent(self.channel, self._outputs[command], text)


async def sent(channel, output, text=""):
    """Deliver one event, and return whether the driver took it for delivered."""
    event = Event(output.command, text or output.command, "now", trio.current_time() + 30)
    try:
        await channel.deliver(output, event)
    except DeviceFault:
        return False
    return True


async def commands(home, nursery):
    print("Times that the door opened, by a state trigger on Command with the old discovery, with")
    print("the new one over the old, the same with `not_from`, and with only the new one; and last")
    print("by the manual's automation.")
    names = "old", "upgraded", "chair"
    old, upgraded, chair = devices = [Device(home, nursery, name) for name in names]

    async def count(what, *expected):
        await home.sees(*names)
        done = await home.done()
        notes = [(NOTE, each) for each in ("old", "upgraded", "guarded", "new")]
        home.report(what, (*map(done.count, notes), done.count(("button.press", None))), expected)

    async def choose(what):
        for device in devices:
            assert await device.send("door")
        await count(what, 1, 1, 1, 0, 1)

    async def start_as_released(*some):
        with discovery_of_release_0_1():
            for device in some:
                await device.start()

    await start_as_released(old, upgraded)
    await chair.start()
    await home.done()
    await choose("One choice")
    await upgraded.restart()
    await count("The upgrade", 0, 1, 0, 0, 0)
    await old.stop()
    await start_as_released(old)
    await upgraded.restart()
    await chair.restart()
    await count("The device reconnects", 1, 0, 0, 0, 0)
    await choose("One choice")
    await home.reload()
    await count("MQTT is reloaded", 1, 1, 0, 0, 0)
    await choose("One choice")
    await home.restart()
    await count("Home Assistant restarts", 1, 1, 0, 0, 0)
    await choose("One choice")
    await old.stop()
    await home.restart_broker()
    await home.sees("upgraded", "chair")
    await start_as_released(old)
    await count("The broker restarts", 1, 1, 0, 0, 0)
    await choose("One choice")
    await chair.send("message", "Tea, please.")
    home.report("A message", await home.done(), [(PHONE, "Tea, please.")])
    for device in devices:
        await device.stop()


async def calls(home, nursery):
    print("What the phone was told. At first, [alarm] has no mqtt output.")
    called, lost = "The wearer is calling for help.", "The wearer has no way to act."
    chair = Device(home, nursery, "chair")

    def ring(rings, is_call=True, reason="all is well"):
        status = Status(
            "armed", reason, in_control=is_call, alarm=True, called=is_call, rings=rings
        )
        chair.channel.show(status)
        return status

    async def told(what, *expected, running="on", after_s=SETTLE_S):
        await home.sees("chair", running=running)
        done = await home.done(after_s)
        home.report(what, [text for action, text in done if action == PHONE], [*expected])
        return done

    await chair.start()
    ring(1)
    both = await told("A call", called)
    ring(2)
    both += await told("A second call, while Alarm is on", called)
    home.report("Of those two, a trigger on Alarm noticed", both.count((NOTE, "alarm")), 1)
    ring(2, reason="C3 is noisy")
    await told("Another change of the state")
    await home.reload()
    await told("MQTT is reloaded")
    await home.restart()
    await told("Home Assistant restarts")
    await home.restart_broker()
    await told("The broker restarts")
    async with home.without_broker():
        ring(3)
    await told("A call while the broker is away", called)
    await trio.to_thread.run_sync(home.stop)
    ring(4)
    await home.start()
    await told("A call while Home Assistant is away", called)
    chair.channel.show(WELL)
    await told("The alarm ends")
    ring(5, is_call=False)
    await told("A loss of control", lost)

    await chair.stop()
    gone = "The wearer's device cannot be reached, so it cannot call for help."
    await told("The device is gone for a minute", gone, running="off", after_s=65)
    await home.reload()
    await told("MQTT is reloaded, and another minute passes", running="off", after_s=65)

    chair = Device(home, nursery, "chair", ["alarm"])
    await chair.start()
    for what in ("A test of the alarm's own mqtt output", "The same again"):
        assert await chair.send("alarm", "This is a test.")
        await told(what, "This is a test.")
    ring(1)
    assert await chair.send("alarm", called)
    await told("A call, sent by that output as well", called)
    await chair.stop()


async def routes(home):
    print("Whether a POST was taken for delivered, whether the lamp acted, and `proves_delivery`.")
    login = f"Authorization: Bearer {home.token}"
    from_afar = "X-Forwarded-For: 203.0.113.9"  # as a reverse proxy tells it
    for what, path, header, expected in (
        ("A webhook", "webhook/lamp", None, (True, True, False)),
        ("A mistyped webhook", "webhook/lmap", None, (True, False, False)),
        ("A disabled webhook", "webhook/disabled", None, (True, False, False)),
        ("A webhook that is refused as not local", "webhook/lamp", from_afar, (True, False, False)),
        ("A script", "services/script/lamp", login, (True, True, True)),
        ("A mistyped script", "services/script/lmap", login, (False, False, True)),
        ("A script, with a wrong token", "services/script/lamp", login[:-9], (False, False, True)),
    ):
        headers = (header,) if header else ()
        output = HttpOutput(command="lamp", url=f"{home.url}/api/{path}", headers=headers)
        is_sent = await sent(output.channel([output]), output)
        has_acted = await home.done(1) == [("light.toggle", None)]
        home.report(what, (is_sent, has_acted, output.proves_delivery), expected)


def measure(folder):
    async def all_of_it():
        try:
            await home.start()
            await routes(home)
            async with trio.open_nursery() as nursery:
                await commands(home, nursery)
                await calls(home, nursery)
        finally:
            home.stop()

    home = Home(Path(folder))
    print(f"Home Assistant {VERSION}")
    with home.broker:
        trio.run(all_of_it)
    sys.exit(bool(home.surprises))


def main(folder, python=sys.executable):
    install((folder := Path(folder).resolve()) / "venv", python)
    confined = "unshare", "--map-root-user", "--net", sys.executable, "-m", "tests.rigs.confined"
    return subprocess.run([*confined, __spec__.name, "measure", folder], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
