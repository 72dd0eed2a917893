"""Modbus RTU for relay modules, with Waveshare's self-timed "flash on".

Modbus libraries will not send "flash on", whose value is not a legal coil state.
"""

import struct

from protocols.errors import DeviceFault

BAUD = 9600
READ_COILS, WRITE_COIL = 0x01, 0x05
FLASH_ADDRESS = 0x0200
FLASH_STEP_S = 0.1
REQUEST_BYTES = 8

_REFUSALS = {1: "the function", 2: "the address", 3: "the value"}


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value >> 1) ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def frame(body: bytes) -> bytes:
    return body + crc(body)


def flash_on(unit: int, relay: int, steps: int) -> bytes:
    """Close `relay` (from 1); the relay module opens it after `steps` tenths of a second."""
    return _request(unit, WRITE_COIL, FLASH_ADDRESS + relay - 1, steps)


def switch_off(unit: int, relay: int) -> bytes:
    return _request(unit, WRITE_COIL, relay - 1, 0)


def read_relays(unit: int, count: int, first: int = 1) -> bytes:
    return _request(unit, READ_COILS, first - 1, count)


def parse_reply(request: bytes, reply: bytes) -> dict[int, bool] | None:
    """Return the relay states in `reply` (none for a write), or None while it is unfinished."""
    reading = request[1] == READ_COILS
    before, count = struct.unpack(">HH", request[2:6])
    refused = len(reply) > 1 and reply[1] == request[1] | 0x80
    length = 5 if refused else 5 + (count + 7) // 8 if reading else REQUEST_BYTES
    if len(reply) < length:
        return None
    if reply != frame(reply[: length - 2]) or reply[0] != request[0]:
        raise DeviceFault("its answer is garbled")
    if refused:
        what = _REFUSALS.get(reply[2], "a command")
        raise DeviceFault(f"it refused {what}; it may not have timed relays")
    if not reading and reply == request:
        return {}
    if not reading or reply[1] != READ_COILS:
        raise DeviceFault("its answer does not fit the command")
    mask = int.from_bytes(reply[3:-2], "little")
    return {before + 1 + bit: bool(mask >> bit & 1) for bit in range(count)}


def _request(unit: int, function: int, address: int, value: int) -> bytes:
    return frame(struct.pack(">BBHH", unit, function, address, value))
