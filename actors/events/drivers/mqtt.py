"""MQTT, by paho: an event for each activation, the device's state, and a last will."""

import importlib.util
import ipaddress
import math
import re
import ssl
import sys
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Self

import msgspec
import trio
from msgspec import Meta

from actors.events import home_assistant
from actors.events.home_assistant import OFFLINE, ONLINE, State, Topics
from actors.events.output import ALARM, Channel, Event, EventOutput, Name, Refused
from protocols.aac.pages import ON_MESSAGE
from protocols.errors import BadInput, DeviceFault
from protocols.messages import Status

if TYPE_CHECKING:
    from paho.mqtt.client import Client

_KEEP_ALIVE_S = 10  # the broker sends the last will after one and a half times this
_ANSWER_S, _AGAIN_S, _FAREWELL_S = 5.0, 2.0, 0.3
_NO_SUBSCRIBERS = 16
_CONNECT = 0  # in place of a number, which no published message has
_MISSING = "MQTT needs a library that is not installed: pip install 'brainswitch[mqtt]'"


class MqttOutput(EventOutput, frozen=True, kw_only=True, tag="mqtt"):
    template = (
        'host = "127.0.0.1"\n'
        "# The wearer's words go to another computer only with `tls = true`, which encrypts them,\n"
        "# or with `tls = false`, which lets anybody on the network read them.\n"
        '# tls = true\n# username = "chair"\n# password = "..."'
    )

    host: Name = "127.0.0.1"
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    tls: bool | None = None  # if it is left out, the connection is not encrypted
    username: Name | None = None
    password: str | None = None
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_-]{1,40}$")] = "chair"
    topic: Annotated[str, Meta(pattern=r"^[^+#\x00-\x1f]{1,500}$")] | None = None
    payload: str | None = None  # in place of the JSON

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(re.fullmatch(r"[\w:-]{1,63}", part) for part in self.host.split(".")):
            raise ValueError('`host` must be a name or an address alone, like "192.168.1.20"')
        if self.password is not None and self.username is None:
            raise ValueError("a password needs a `username`")
        if self.payload is not None and self.topic is None:
            raise ValueError("a payload of your own needs a `topic` of its own")

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)

    @property
    def may_carry_words(self) -> bool:
        """Return whether the wearer's words may be sent to this broker.

        They cross a network unencrypted only if the configuration says `tls = false`.
        """
        return self.tls is not None or _is_this_computer(self.host)

    @property
    def destination(self) -> Hashable:
        return self.address, self.name

    @property
    def recipient(self) -> Hashable:
        """Return None for the device's own event topic, where each event names its command."""
        return self.topic and (self.address, self.topic)

    @classmethod
    def channel(cls, outputs: Sequence[Self]) -> Channel:
        return _Broker(outputs)

    def check_installed(self) -> None:
        if importlib.util.find_spec("paho") is None:
            raise BadInput(_MISSING)

    def check_beside(self, other: Self) -> None:
        if len({(each.username, each.password, bool(each.tls)) for each in (self, other)}) > 1:
            raise ValueError("outputs to one MQTT broker need the same username, password and tls")


def _is_this_computer(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:  # it is a name
        return host.lower() == "localhost"


class _Broker(Channel):
    def __init__(self, outputs: Sequence[MqttOutput]) -> None:
        self._settings, self._topics = outputs[0], Topics(outputs[0].name)
        self._name = "the MQTT broker {}:{}".format(*outputs[0].address)
        self._commands = [output.command for output in outputs]
        self._state = State()
        self._connection: _Connection | None = None
        self._opened = trio.Event()
        self.fault = f"{self._name} has not answered yet"

    async def run(self) -> None:
        """Stay connected. Each connection gets a new client, so that nothing old is sent again."""
        while True:
            connection = _Connection(self._settings, self._name)
            try:
                await connection.open()
                for topic, data in home_assistant.discovery(self._topics, self._commands).items():
                    connection.retain(topic, data)
                connection.retain(self._topics.state, self._state.payload)
                await connection.send(self._topics.availability, ONLINE, retain=True)
                connection.retain(self._topics.state, self._state.payload)
                self._connection, self.fault = connection, None
                self._opened.set()
                await connection.lost.wait()
                self.fault = connection.why_lost
            except DeviceFault as fault:
                self.fault = str(fault)
            finally:
                if self._connection:
                    self._connection, self._opened = None, trio.Event()
                await connection.close()
            await trio.sleep(_AGAIN_S)

    def show(self, status: Status) -> None:
        before = self._state.payload
        self._state.note(status)
        if self._connection and before != self._state.payload:
            self._connection.retain(self._topics.state, self._state.payload)

    async def deliver(self, output: MqttOutput, event: Event) -> None:
        with trio.move_on_at(event.deadline_s):
            await self._opened.wait()
        if self._connection is None:
            raise DeviceFault(self.fault)
        is_alarm = event.command == ALARM
        has_words = not (is_alarm or output.text or output.payload is not None)
        withholds = has_words and not output.may_carry_words
        text = event.command if withholds else event.text
        facts = {"event_type": event.command, "text": text, "time": event.time}
        cause = {"alarm_id": self._state.alarm_id} if is_alarm else {}
        own = output.payload
        data = msgspec.json.encode(facts | cause) if own is None else own.encode()
        kept_s = None if is_alarm else math.ceil(output.late_s)
        topic = output.topic or self._topics.event
        if await self._connection.send(topic, data, kept_s=kept_s) == _NO_SUBSCRIBERS:
            raise DeviceFault(f"nobody is listening at {self._name}")
        if withholds and event.command == ON_MESSAGE:  # any other has done its work without them
            raise Refused(
                f"its words were left out, as the way to {self._name} is not encrypted (give the "
                "output `tls = true`, or `tls = false` to send them in the clear)"
            )


class _Connection:
    """One paho client, whose own thread does all that could block."""

    def __init__(self, settings: MqttOutput, name: str) -> None:
        self.lost, self.why_lost = trio.Event(), f"{name} cannot be reached"
        self._settings, self._name = settings, name
        self._client: Client | None = None
        self._token = trio.lowlevel.current_trio_token()
        self._answers: dict[int, Any] = {}  # by the message's number; None while it is awaited
        self._waiting = trio.lowlevel.ParkingLot()

    async def open(self) -> None:
        self._client = await trio.to_thread.run_sync(self._prepare, abandon_on_cancel=True)
        self._client.loop_start()
        await self._answer(_CONNECT)

    def retain(self, topic: str, data: bytes | None) -> None:
        if self._client and data:
            self._client.publish(topic, data, qos=0, retain=True)

    async def send(
        self, topic: str, data: bytes, retain: bool = False, kept_s: int | None = None
    ) -> int:
        """Publish a message, and return the broker's reason code once the broker has it.

        The broker may keep the message for `kept_s` seconds, for a subscriber who is away.
        """
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.properties import Properties

        assert self._client is not None
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        if kept_s:
            properties.MessageExpiryInterval = kept_s
        number = self._client.publish(topic, data, 1, retain, properties).mid
        if (code := await self._answer(number)).is_failure:
            raise Refused(f"{self._name} refused it ({str(code).lower()})")
        return int(code.value)

    async def close(self) -> None:
        """Disconnect, and have the broker send the last will, which marks the device offline."""
        if (client := self._client) is None:
            return
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.reasoncodes import ReasonCode

        client.disconnect(ReasonCode(PacketTypes.DISCONNECT, "Disconnect with will message"))
        with trio.move_on_after(_FAREWELL_S, shield=True):
            await trio.to_thread.run_sync(client.loop_stop, abandon_on_cancel=True)

    async def _answer(self, number: int) -> Any:
        """Wait for the broker's reason code for a message that has just been sent."""
        self._answers[number] = None
        try:
            with trio.move_on_after(_ANSWER_S):
                while self._answers[number] is None and not self.lost.is_set():
                    await self._waiting.park()
        finally:
            code = self._answers.pop(number)
        if code is None:
            self._lose("does not answer")
            raise DeviceFault(self.why_lost)
        return code

    def _prepare(self) -> "Client":
        """Load paho and the certificates. Call this in a thread, because it is slow."""
        try:
            from paho.mqtt.client import Client, MQTTv5
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError as error:
            raise DeviceFault(_MISSING) from error
        settings = self._settings
        version, identity = CallbackAPIVersion.VERSION2, f"brainswitch-{settings.name}"
        client = Client(version, identity, protocol=MQTTv5, reconnect_on_failure=False)
        client.username_pw_set(settings.username, settings.password)
        if settings.tls:
            client.tls_set()
        client.will_set(Topics(settings.name).availability, OFFLINE, qos=1, retain=True)
        client.on_connect = lambda _c, _u, _f, code, _p: self._soon(self._connected, code)
        client.on_publish = lambda _c, _u, mid, code, _p: self._soon(self._answered, mid, code)
        client.on_disconnect = lambda *_: self._soon(self._lose, "has ended the connection")
        client.on_connect_fail = self._give_up
        client.connect_async(*settings.address, _KEEP_ALIVE_S)
        return client

    def _give_up(self, client: "Client", _: object) -> None:
        """Note a failed connection. paho does not pass the error, but is still handling it."""
        is_untrusted = isinstance(sys.exception(), ssl.SSLCertVerificationError)
        why = "has no certificate that is trusted" if is_untrusted else "cannot be reached"
        client.disconnect()  # or paho would try again by itself
        self._soon(self._lose, why)

    def _soon(self, function: Callable[..., None], *given: Any) -> None:
        with suppress(trio.RunFinishedError):  # the device has ended, so nobody is left to tell
            self._token.run_sync_soon(function, *given)

    def _connected(self, code: Any) -> None:
        if code.is_failure:
            self._lose(f"does not let the device in ({str(code).lower()})")
        else:
            self._answered(_CONNECT, code)

    def _answered(self, number: int, code: Any) -> None:
        if number in self._answers:
            self._answers[number] = code
            self._waiting.unpark_all()

    def _lose(self, why: str) -> None:
        if not self.lost.is_set():
            self.why_lost = f"{self._name} {why}"
            self.lost.set()
            self._waiting.unpark_all()
