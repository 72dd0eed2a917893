"""A FieldTrip buffer, with an acquisition program that writes the scene into it."""

from collections import deque
from itertools import islice
from typing import Any

import numpy as np

from firmware_sim.sampler import RATES_HZ, Sampler, pair_tables
from protocols.arrays import Array
from protocols.wire import fieldtrip
from protocols.wire.fieldtrip import Event, Header, Message

_BLOCK_S = 0.02
_RING = 5000
_RESOLUTION = 0.5


class Buffer:
    """A simulated FieldTrip buffer server.

    Samples are numbered as they are written, so those that the amplifier lost leave no trace.
    """

    def __init__(
        self, sampler: Sampler, rate_hz: float | None = None, unit_uv: float = 1.0
    ) -> None:
        """Make a buffer whose EEG is in units of `unit_uv` microvolts."""
        self._sampler, self._rate_hz = sampler, rate_hz or RATES_HZ[sampler.modality]
        self._unit_uv = unit_uv
        self._nirs, self._names = sampler.nirs_layout, sampler.channels
        self._width = self._nirs.width if self._nirs else len(self._names)
        # Each client has a decoder, and its unanswered requests with the times when they came.
        self._clients: dict[int, tuple[fieldtrip.Decoder, deque[tuple[Message, float]]]] = {}
        self._ring: deque[Array] = deque(maxlen=_RING)
        self._events: list[Event] = []
        self._written = 0

    def table(self) -> dict[str, Any]:
        if (nirs := self._nirs) is None:
            return {"driver": "fieldtrip", "unit": "uV"}
        pairs = pair_tables(nirs)
        return {"driver": "fieldtrip", "wavelengths_nm": nirs.wavelengths_nm, "pairs": pairs}

    def is_up(self, now_s: float) -> bool:
        if any(self._sampler.has(kind, now_s) for kind in ("board-off", "restart")):
            self._sampler.stop()
            self._ring.clear()
            self._events, self._written = [], 0
        elif self._clients and not self._sampler.is_running:
            self._sampler.start(now_s, self._rate_hz, max(1, round(_BLOCK_S * self._rate_hz)))
        for block in self._sampler.blocks(now_s):
            self._events += [
                Event(self._written + row, round(cue.duration_s * self._rate_hz), cue.name)
                for row, cue in block.cues
                if not self._nirs
            ]
            self._ring.extend(block.values / _RESOLUTION)
            self._written += len(block.values)
        return not self._sampler.has("unplug", now_s)

    def join(self, client: int, now_s: float) -> None:
        self._clients[client] = fieldtrip.Decoder(), deque()

    def exchange(self, client: int, data: bytes, now_s: float) -> bytes:
        (decoder, requests), replies = self._clients[client], b""
        requests.extend((request, now_s) for request in decoder.feed(data))
        while requests and (reply := self._reply(*requests[0], now_s)):
            requests.popleft()
            replies += reply.encode()
        return self._sampler.garbled(replies, now_s)

    def leave(self, client: int) -> None:
        del self._clients[client]

    def _reply(self, request: Message, since_s: float, now_s: float) -> Message | None:
        """Return the reply to a request, or None while it has to wait.

        Only reading is supported.
        """
        failed, counts = Message(request.command & 0xFF00 | 5), (self._written, len(self._events))
        if not self._sampler.is_running:
            return failed
        match request.command:
            case fieldtrip.GET_HEADER:
                scales = (_RESOLUTION / self._unit_uv,) * self._width
                header = Header(self._width, *counts, self._rate_hz, self._names, scales)
                return Message(fieldtrip.GET_OK, header.encode())
            case fieldtrip.WAIT:
                samples, events, wait_ms = request.numbers(3)
                grown = counts[0] > samples or counts[1] > events
                over = grown or now_s >= since_s + wait_ms / 1000
                return Message.of_numbers(fieldtrip.WAIT_OK, *counts) if over else None
            case fieldtrip.GET_DATA if rows := _asked(request, self._written, len(self._ring)):
                values = np.array([*islice(self._ring, rows.start, rows.stop)])
                return Message(fieldtrip.GET_OK, fieldtrip.encode_data(values))
            case fieldtrip.GET_EVENTS if rows := _asked(request, counts[1], counts[1]):
                asked = self._events[rows.start : rows.stop]
                return Message(fieldtrip.GET_OK, fieldtrip.encode_events(asked))
        return failed


def _asked(request: Message, written: int, kept: int) -> range:
    """Return the requested rows as indices into the newest `kept`, or none if any is missing."""
    oldest = written - kept
    first, last = request.numbers(2) if request.body else (oldest, fieldtrip.ANY)
    last = written - 1 if last == fieldtrip.ANY else last
    is_kept = oldest <= first and last < written
    return range(first - oldest, last + 1 - oldest) if is_kept else range(0)
