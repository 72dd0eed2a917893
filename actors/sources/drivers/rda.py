"""The driver for BrainAmp and V-Amp, through BrainVision Recorder's Remote Data Access."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from actors.sources import naming
from actors.sources.driver import CHANNELS_BY_NAME, Mark, Receive, Received, SourceSettings
from actors.sources.link import Host, TcpPort, tcp_link
from protocols.messages import Gap
from protocols.wire import rda


class RdaSettings(SourceSettings, frozen=True, tag="rda"):
    """BrainVision Recorder on the network."""

    template = (
        f'host = "127.0.0.1"  # the computer that runs Recorder\n# port = 51244\n{CHANNELS_BY_NAME}'
    )

    host: Host = "127.0.0.1"
    port: TcpPort = rda.PORT
    channels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        naming.check_eeg(self.channels, "")

    def driver(self) -> "Rda":
        return Rda(self)


class Rda:
    silence = "start monitoring in Recorder"
    patience_s = 30.0  # a client that stays connected is sure to hear of the next start

    def __init__(self, settings: RdaSettings) -> None:
        self._settings = settings

    @asynccontextmanager
    async def streaming(self) -> AsyncIterator[Receive]:
        decoder, session = rda.Decoder(), _Acquisition(self._settings.channels)
        async with tcp_link(self._settings.host, self._settings.port) as link:

            async def receive() -> list[Received | Mark | Gap]:
                messages = decoder.feed(await link.receive())
                return [news for message in messages for news in session.follow(message)]

            yield receive


class _Acquisition:
    def __init__(self, channels: Sequence[str]) -> None:
        self._channels = channels
        self._channel_map: naming.ChannelMap | None = None
        self._block: int | None = None
        self._count = 0

    def follow(self, message: rda.Start | rda.Data | rda.Stop) -> Sequence[Received | Mark | Gap]:
        if isinstance(message, rda.Stop):
            return [Gap("eeg", "Recorder has stopped; start monitoring again")]
        if isinstance(message, rda.Start):
            again, self._block = self._block is not None, None
            self._channel_map = naming.eeg(message.rate_hz, message.names, self._channels, "uV")
            return [Gap("eeg", "Recorder has started again")] * again
        assert self._channel_map is not None, "the decoder gives data only after a start"
        layout, length = self._channel_map.layout, len(message.values_uv)
        skipped = 0 if self._block is None else (message.block - self._block - 1) % (1 << 32)
        first, self._block = self._count + skipped * length, message.block
        self._count = first + length
        marks = (
            Mark(m.name, (length - 1 - m.position) / layout.rate_hz, m.length / layout.rate_hz)
            for m in message.markers
        )
        return [Received(layout, [*enumerate(self._channel_map(message.values_uv), first)]), *marks]
