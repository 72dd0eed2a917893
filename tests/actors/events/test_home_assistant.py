"""What Home Assistant is sent over MQTT, as Mosquitto passes it on.

`tests/benchmarks/home_assistant.py` shows what Home Assistant itself makes of it.
"""

import json
import socket
from contextlib import asynccontextmanager
from functools import partial

import pytest
import trio
from paho.mqtt import publish, subscribe

from actors.events.drivers import mqtt
from actors.events.drivers.mqtt import MqttOutput
from actors.events.output import Event, Refused
from protocols.messages import Status
from tests.rigs import bench
from tests.rigs.browser import free_port
from tests.rigs.certificates import make_certificate
from tests.rigs.servers import Mosquitto

pytestmark = pytest.mark.realtime

until = partial(bench.until, seconds=20, what="that")
WORDS = "My back hurts."
COMMAND = "homeassistant/event/brainswitch_chair/command/config"


@pytest.fixture(autouse=True)
def retries_come_sooner(monkeypatch):
    monkeypatch.setattr(mqtt, "_AGAIN_S", 0.1)


@pytest.fixture
def elsewhere(monkeypatch):
    """A name that the driver takes for another computer's, and that leads to loopback."""
    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *more: look_up("127.0.0.1", *more))
    return "broker.test"


@asynccontextmanager
async def connected(*outputs):
    channel = outputs[0].channel(outputs)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(channel.run)
        await until(lambda: channel.fault is None)
        yield channel
        nursery.cancel_scope.cancel()


async def send(channel, output, text=WORDS):
    event = Event(output.command, output.text or text, "now", trio.current_time() + 20)
    await channel.deliver(output, event)


def ringing(rings, reason=""):
    return Status("armed", reason, in_control=True, alarm=True, called=True, rings=rings)


def retained(broker, topic):
    """What somebody finds who subscribes only now."""
    message = subscribe.simple(topic, hostname="127.0.0.1", port=broker.port)
    assert message.retain
    return json.loads(message.payload)


async def test_a_lost_connection_cannot_make_the_last_command_new_again(tmp_path):
    with Mosquitto(tmp_path) as broker:
        old = json.dumps({"availability_topic": "brainswitch/chair/availability"})
        publish.single(COMMAND, old, qos=1, retain=True, hostname="127.0.0.1", port=broker.port)
        door = MqttOutput(command="door", port=broker.port)
        async with connected(door) as channel:
            await send(channel, door)
        async with connected(door):
            entity = retained(broker, COMMAND)
        await until(lambda: broker.on("/availability") == ["online", "offline"] * 2)
    assert not any("availability" in key for key in entity)
    assert entity["enabled_by_default"] is False
    assert len(broker.on("/event")) == 1


async def test_each_cause_of_the_alarm_has_one_id_though_it_has_no_mqtt_output(tmp_path):
    well = Status("armed", "", in_control=True, rings=2)
    with Mosquitto(tmp_path) as broker:
        lamp = MqttOutput(command="lamp", port=broker.port)
        async with connected(lamp) as channel:
            for status in (ringing(1), ringing(1, "C3 is noisy"), ringing(2), well, ringing(2)):
                channel.show(status)
            await until(lambda: len(broker.on("/state")) == 5)
        async with connected(lamp) as channel:  # the next run counts from the start
            channel.show(ringing(1))
            await until(lambda: len(broker.on("/state")) == 6)
    first, same, second, ended, again, next_run = (s["alarm_id"] for s in broker.on("/state"))
    assert first == same and ended is None
    assert len({first, second, again, next_run, None}) == 5


async def test_a_call_while_the_broker_is_away_waits_for_a_late_subscriber(tmp_path):
    broker, found = Mosquitto(tmp_path), []
    lamp = MqttOutput(command="lamp", port=broker.port)
    channel = lamp.channel([lamp])
    async with trio.open_nursery() as nursery:
        nursery.start_soon(channel.run)
        for rings in (1, 1, 2):
            channel.show(ringing(rings))
            with broker:
                await until(lambda: channel.fault is None)
                found.append(retained(broker, "brainswitch/chair/state")["alarm_id"])
            await until(lambda: channel.fault)
        nursery.cancel_scope.cancel()
    assert found[0] == found[1] != found[2] and all(found)


async def test_the_alarms_own_event_names_its_cause_and_a_test_names_none(tmp_path):
    with Mosquitto(tmp_path) as broker:
        alarm = MqttOutput(command="alarm", port=broker.port)
        async with connected(alarm) as channel:
            await send(channel, alarm, "This is a test.")
            channel.show(ringing(1))
            await send(channel, alarm, "The wearer is calling for help.")
            await until(lambda: len(broker.on("/event")) == 2)
    (state,) = broker.on("/state")
    assert [each["alarm_id"] for each in broker.on("/event")] == [None, state["alarm_id"]]


async def test_nothing_that_the_broker_keeps_holds_the_wearers_words(tmp_path):
    with Mosquitto(tmp_path) as broker:
        message = MqttOutput(command="message", port=broker.port)
        async with connected(message) as channel:
            await send(channel, message)
            channel.show(ringing(1))
            await until(lambda: broker.on("/state"))
            publish.single("last", "!", qos=1, retain=True, hostname="127.0.0.1", port=broker.port)
            count = len(
                {topic for topic, _ in broker.heard if not topic.endswith(("event", "last"))}
            )
            kept = subscribe.simple(
                ["brainswitch/#", "homeassistant/#", "last"],
                msg_count=count + 1,
                hostname="127.0.0.1",
                port=broker.port,
            )
    assert broker.on("/event")[0]["text"] == WORDS and kept[-1].topic == "last"
    assert not any(WORDS.encode() in each.payload for each in kept)


async def test_words_do_not_leave_the_computer_in_the_clear_unasked(tmp_path, elsewhere):
    with Mosquitto(tmp_path) as broker:
        output = partial(MqttOutput, host=elsewhere, port=broker.port)
        lamp, message, alarm = (output(command=each) for each in ("lamp", "message", "alarm"))
        fixed, asked = output(command="message", text="Look."), output(command="message", tls=False)
        asked.check_beside(message)
        async with connected(lamp, message, alarm, fixed, asked) as channel:
            await send(channel, lamp)
            with pytest.raises(Refused, match=r"words were left out.*tls = true"):
                await send(channel, message)
            await send(channel, alarm, "Come.")
            await send(channel, fixed)
            await send(channel, asked)
            await until(lambda: len(broker.on("/event")) == 5)
    texts = [each["text"] for each in broker.on("/event")]
    assert texts == ["lamp", "message", "Come.", "Look.", WORDS]


async def test_with_tls_the_words_go_only_to_a_trusted_broker(tmp_path, elsewhere, monkeypatch):
    certificate, key = make_certificate(tmp_path, f"DNS:{elsewhere}")
    broker, port = Mosquitto(tmp_path), free_port()
    with (tmp_path / "mosquitto.conf").open("a") as file:
        file.write(f"listener {port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\n")
    message = MqttOutput(command="message", host=elsewhere, port=port, tls=True)
    channel = message.channel([message])
    with broker:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(channel.run)
            await until(lambda: "no certificate that is trusted" in channel.fault)
            assert not broker.heard
            monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
            await send(channel, message)
            await until(lambda: broker.on("/event"))
            nursery.cancel_scope.cancel()
    assert broker.on("/event")[0]["text"] == WORDS
