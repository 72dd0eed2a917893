"""A device's two addresses: one in its state folder, and one in Linux's abstract namespace.

The second needs no disk. It has no file permissions either, so each end checks the other's user.
"""

import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

_CREDENTIALS = struct.Struct("iII")  # process, user, group


class _Connected(Protocol):
    def getsockopt(self, level: int, option: int, length: int, /) -> bytes: ...


def address(state_folder: Path) -> str:
    import hashlib  # imported late: its OpenSSL would cost each guard 3 MiB

    name = os.fsencode(os.path.normpath(state_folder.absolute()))
    return f"\0brainswitch-{hashlib.sha256(name).hexdigest()[:32]}"


@contextmanager
def address_in(state_folder: Path) -> Iterator[str]:
    """Yield the address in the folder. A path near the 100-byte limit goes through /proc."""
    descriptor = os.open(state_folder, os.O_RDONLY)
    try:
        short = len(os.fsencode(state_folder)) < 90
        yield f"{state_folder if short else f'/proc/self/fd/{descriptor}'}/control"
    finally:
        os.close(descriptor)


def of_alarm(device_address: str, for_good: bool) -> str:
    """Return where the guard is told to silence the alarm, or to end it for good after a STOP."""
    return f"{device_address}-{'stop' if for_good else 'alarm'}"


def peer(link: _Connected) -> int:
    """Return the user ID at the other end."""
    packed = link.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return int(_CREDENTIALS.unpack(packed)[1])


def may_ask(link: _Connected) -> bool:
    """Return whether the peer may make requests. Only our own user and root may."""
    return peer(link) in (0, os.geteuid())


def connect(to: str, seconds: float) -> socket.socket:
    """Connect to an address. Raise `ConnectionRefusedError` if its owner would refuse us."""
    link = socket.socket(socket.AF_UNIX)
    try:
        link.settimeout(seconds)
        link.connect(to)
        if os.geteuid() not in (0, peer(link)):
            raise ConnectionRefusedError("another user has that address")
    except OSError:
        link.close()
        raise
    return link
