"""LCUS-1/2/4/8 USB relay modules: a four-byte command, and a state query that some ignore."""

import re

BAUD = 9600
RELAYS = 8
HEADER = 0xA0
QUERY = b"\xff"

_STATE_LINE = re.compile(rb"CH\s*([1-8])\s*:\s*(ON|OFF)", re.IGNORECASE)


def switch(relay: int, on: bool) -> bytes:
    """Return the command that switches `relay`, counted from 1."""
    return bytes([HEADER, relay, on, (HEADER + relay + on) % 256])


def parse_states(reply: bytes) -> dict[int, bool]:
    """Parse the answer to `QUERY`, which has a line of text or a byte for each relay's state."""
    if set(reply) <= {0, 1}:
        return {relay: bool(state) for relay, state in enumerate(reply, 1)}
    return {int(relay): state.upper() == b"ON" for relay, state in _STATE_LINE.findall(reply)}
