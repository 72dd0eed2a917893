"""The courier and its drivers, against real servers and real programs."""

import json
import signal
import wave

import jinja2
import pytest
import trio
import trio.testing

from actors.events import courier as courier_module
from actors.events.drivers import http, mqtt
from actors.events.drivers.http import HttpOutput
from actors.events.drivers.mqtt import MqttOutput
from actors.events.drivers.speech import SpeechOutput
from actors.events.routes import event_of
from protocols.aac.messages import Choice
from protocols.ipc.guard_link import Lease
from protocols.messages import Beat, Status
from tests.rigs.browser import free_port
from tests.rigs.couriers import offer, running, until
from tests.rigs.servers import Mosquitto, web_server, writing_voice

pytestmark = pytest.mark.realtime

RINGING = Status("suspended", "no signal", alarm=True, rings=1)


@pytest.fixture(autouse=True)
def retries_come_sooner(monkeypatch):
    monkeypatch.setattr(courier_module, "_AGAIN_S", 0.1)
    monkeypatch.setattr(mqtt, "_AGAIN_S", 0.1)
    monkeypatch.setattr(http, "LOOK_AGAIN_S", 0.1)


async def test_each_activation_is_one_post_however_slow_the_server():
    with web_server() as server:
        server.delay_s = 30
        login = server.url.replace("//", "//chair:p%40ss@")
        lamp = HttpOutput(command="lamp", url=f"{login}/api/webhook/lämp?x=1")
        bell = HttpOutput(command="bell", url=server.url, headers=("Title: Hi",), body="ring")
        async with running(lamp, bell) as courier:
            for count, name in enumerate(("lamp", "lamp", "bell"), 1):
                courier.press(name)
                courier.press("other")
                await until(lambda count=count: len(server.posts) == count)
    (path, headers, body), _, (_, own, text) = server.posts
    assert (path, headers["authorization"]) == (
        "/api/webhook/l%C3%A4mp?x=1",
        "Basic Y2hhaXI6cEBzcw==",
    )
    assert json.loads(body)["command"] == "lamp" and headers["content-type"] == "application/json"
    assert (text, own["title"]) == (b"ring", "Hi")


async def test_a_command_that_fails_or_is_late_shows_and_is_never_sent_later():
    port = free_port()
    lamp = HttpOutput(command="lamp", url=f"http://chair:secret@127.0.0.1:{port}/secret")
    async with running(lamp) as courier:
        await until(lambda: courier.says("cannot be reached"))
        courier.press("lamp")
        await until(lambda: courier.says("'lamp' was not delivered"))
        assert not courier.reaches_any and not courier.says("secret")
        with web_server(port) as server:
            await until(lambda: courier.reaches_any)
            courier.press("lamp", age_s=5)
            await until(lambda: courier.says("it came too late"))
            server.status = 302
            courier.press("lamp")
            await until(lambda: courier.says("HTTP status 302"))
            server.status = 204
            courier.press("lamp")
            await until(lambda: not courier.troubles)
    assert [path for path, *_ in server.posts] == ["/secret"] * 2


async def test_a_deliberate_output_takes_no_quick_press():
    with web_server() as server:
        outputs = [
            HttpOutput(command="a", url=f"{server.url}/{d}", deliberate=d) for d in (True, False)
        ]
        async with running(*outputs) as courier:
            courier.press("a")
            await until(lambda: server.posts)
            courier.tell(Lease(trio.current_time() + 0.3, deliberate="a"))
            await until(lambda: len(server.posts) == 2)
    assert [path for path, *_ in server.posts] == ["/False", "/True"]


async def test_an_alarm_is_sent_until_it_arrives_and_then_no_more():
    with web_server() as server:
        server.status = 503
        async with running(alarms=[HttpOutput(command="alarm", url=server.url)]) as courier:
            courier.tell(RINGING)
            await until(lambda: len(server.posts) >= 3 and courier.says("the alarm was not"))
            server.status = 200
            await until(lambda: not courier.troubles)
            sent = len(server.posts)
            courier.tell(Status("suspended", "still no signal", alarm=True, rings=1))
            await trio.sleep(0.5)
            assert len(server.posts) == sent
            courier.tell(Status("armed", "", alarm=True, called=True, rings=2))
            await until(lambda: len(server.posts) > sent)
    assert "calling for help" in json.loads(server.posts[-1][2])["text"]


async def test_text_is_only_ever_text_and_a_message_cuts_an_offer_short(tmp_path):
    said, offers, text = tmp_path / "said", tmp_path / "offers", "--help; $(touch x) `id` é"
    voice = SpeechOutput(command="voice", program=writing_voice(said), late_s=30)
    async with running(voice=voice, murmur=writing_voice(offers, 60)) as courier:
        courier.tell(offer(1, "Yes", "No"))
        await trio.sleep(0.5)
        for each in (text, "Second."):
            courier.choose(Choice(trio.current_time(), "Home", "Yes", each))
        await until(lambda: "Second" in said.read_text())
    assert said.read_text().splitlines() == [text, "Second."] and not offers.read_text()


async def test_the_offers_and_the_beat_are_spoken_but_not_a_quiet_one(tmp_path):
    program = writing_voice(heard := tmp_path / "heard")
    async with running(voice=SpeechOutput(command="voice", program=program), murmur=program) as it:
        it.tell(Beat(0, 4, 0, quiet=True))
        it.tell(Choice(trio.current_time(), "Home", "Needs"))
        it.tell(offer(1, "Drink", "Pain"))
        await until(heard.read_text)
        it.tell(offer(1, "Drink", "Pain", beat_s=5.5))
        it.tell(Beat(5, 4, 0, quiet=False))
        await until(lambda: "Now" in heard.read_text())
    assert heard.read_text().splitlines() == ["Got Needs! Drink, Pain?", "Now."]


async def test_a_stop_ends_speech_and_what_waits_to_be_said(tmp_path):
    program = ("sh", "-c", '"$@" | cat', "sh", *writing_voice(said := tmp_path / "said", 0.5))
    outputs = [SpeechOutput(command=name, program=program, late_s=30) for name in "ab"]
    async with running(*outputs) as courier:
        courier.press("a")
        courier.press("a")
        await trio.sleep(0.1)
        courier.tell(Lease(stop=True))
        courier.press("b")
        await until(said.read_text)
        await trio.sleep(0.2)
    assert said.read_text() == "b\n"
    assert courier.undelivered == ["'a' was not delivered: a STOP cut it short"] * 2


async def test_speech_that_the_end_of_the_device_cuts_short_is_on_record(tmp_path):
    voice = SpeechOutput(command="voice", program=writing_voice(tmp_path / "said", 60), late_s=30)
    async with running(voice=voice) as courier:
        courier.choose(Choice(trio.current_time(), "Home", "Yes", "Yes."))
        await trio.sleep(0.1)
    lost = "the wearer's message was not delivered: the device ended or restarted"
    assert courier.undelivered == [lost]


async def test_one_broken_program_leaves_the_others_their_voice():
    async with running(voice=SpeechOutput(command="v", program=("true",)), murmur=("false",)) as it:
        await until(lambda: it.troubles)
        assert it.speaks and not it.speaks_offers


@pytest.mark.parametrize(
    ("program", "why"),
    [
        (("no-such-voice",), "no-such-voice is not installed"),
        (("false",), "false failed"),
        (("sh", "-c", "echo 'error: No such file or directory' >&2"), "no loudspeaker"),
    ],
)
async def test_it_says_when_it_cannot_speak_before_anything_is_lost(program, why):
    async with running(voice=SpeechOutput(command="voice", program=program)) as courier:
        await until(lambda: courier.says(why))
        assert not courier.speaks


async def test_espeak_makes_sound_of_a_message(tmp_path, espeak):
    output = SpeechOutput(
        command="a", text="I am thirsty.", program=(espeak, "-w", f"{tmp_path}/a")
    )
    channel = output.channel([output])
    await channel.deliver(output, event_of(output, "", trio.current_time()))
    with wave.open(f"{tmp_path}/a") as sound:
        assert 0.5 < sound.getnframes() / sound.getframerate() < 3


async def test_mqtt_announces_itself_and_sends_events_state_and_a_farewell(tmp_path):
    with Mosquitto(tmp_path, "s3cret") as broker:
        login = {"port": broker.port, "username": "chair", "password": "s3cret"}
        own = MqttOutput(command="lamp", topic="lights/set", payload="TOGGLE", **login)
        alarms = [MqttOutput(command="alarm", **login)]
        async with running(MqttOutput(command="message", **login), own, alarms=alarms) as courier:
            await until(lambda: not courier.troubles)
            courier.choose(Choice(trio.current_time(), "Home", "Lamp", "Ah.", ("lamp", "message")))
            await until(lambda: broker.on("lights/set") and broker.on("/event"))
            courier.tell(RINGING)
            await until(lambda: len(broker.on("/event")) == 2 and broker.on("/state")[-1]["alarm"])
        await until(lambda: broker.on("/availability") == ["online", "offline"])
    assert broker.on("lights/set") == ["TOGGLE"] and broker.on("/event")[0]["text"] == "Ah."
    entities = {each["name"]: each for each in broker.on("/config")}
    assert {e["event_type"] for e in broker.on("/event")} <= set(entities["Command"]["event_types"])
    assert {each["state_topic"] for each in entities.values()} <= {t for t, _ in broker.heard}
    shown = {
        name: jinja2.Template(each["value_template"]).render(value_json=broker.on("/state")[-1])
        for name, each in entities.items()
        if "value_template" in each
    }
    assert shown == {"State": "suspended", "Alarm": "ON", "Control": "OFF"}


async def test_a_message_that_nobody_hears_has_not_arrived(tmp_path):
    with Mosquitto(tmp_path, topics="homeassistant/#") as broker:
        async with running(MqttOutput(command="a", port=broker.port)) as courier:
            courier.press("a")
            await until(lambda: courier.says("nobody is listening"))


async def test_a_wrong_password_shows_and_is_not_shown(tmp_path):
    with Mosquitto(tmp_path, "s3cret") as broker:
        output = MqttOutput(command="a", port=broker.port, username="chair", password="wr0ng")
        async with running(output) as courier:
            await until(lambda: courier.says("does not let the device in"))
            assert not courier.says("wr0ng") and not courier.reaches_any


async def test_a_broker_that_comes_back_gets_the_alarm_and_no_old_command(tmp_path):
    broker = Mosquitto(tmp_path)
    lamp, alarm = (MqttOutput(command=c, port=broker.port, late_s=0.5) for c in ("lamp", "alarm"))
    async with running(lamp, alarms=[alarm]) as courier:
        with broker:
            await until(lambda: courier.reaches_any)
            broker.process.send_signal(signal.SIGSTOP)
            courier.press("lamp")  # the connection takes it, and the broker never does
            await trio.sleep(0.2)
        await until(lambda: courier.says("'lamp' was not delivered") and not courier.reaches_any)
        courier.press("lamp")
        courier.tell(RINGING)
        await until(lambda: courier.says("the alarm was not delivered"))
        with broker:  # this holds up the courier until the subscriber is there
            await until(lambda: broker.on("/event"))
            await trio.sleep(0.3)
    assert [event["event_type"] for event in broker.on("/event")] == ["alarm"]
