"""The addresses at which browsers reach the console, and who may be shown them with their key."""

import ipaddress
import os
import socket
import stat
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from device.config import ConsoleSettings
from device.console.keys import Keys


class Pairing(NamedTuple):
    """The addresses for pairing a tablet. It opens `trust` first, and then one of the others."""

    trust: str | None  # the page that explains the certificate. It has no key, as it is plain HTTP
    carer: str
    wearer: str


def names(settings: ConsoleSettings) -> list[str]:
    """Return the names by which a browser may ask for the console, beside its IP addresses."""
    own = socket.gethostname().lower()
    return [
        "localhost",
        *map(str.lower, settings.hosts),
        *[own, f"{own}.local"] * (not settings.is_local),
    ]


def on_this_computer(settings: ConsoleSettings, keys: Keys, page: str = "") -> str | None:
    """Return the address that needs no certificate, if the console listens on loopback."""
    address = ipaddress.ip_address(settings.bind)
    if not (address.is_loopback or address.is_unspecified):
        return None
    host = settings.bind if address.is_loopback else "::1" if address.version == 6 else "127.0.0.1"
    return f"http://{_place(host, settings)}/{page}?token={quote(keys.carer, safe='')}"


def for_tablets(settings: ConsoleSettings, keys: Keys, host: str | None = None) -> Pairing | None:
    """Return the addresses for tablets, or None if no tablet can reach the console.

    `host` is a name of the device that is known to work.
    """
    if settings.is_local and not settings.is_secure:
        return None
    is_anywhere = ipaddress.ip_address(settings.bind).is_unspecified
    usual = f"{socket.gethostname().lower()}.local" if is_anywhere else settings.bind
    place = _place(host or usual, settings)
    site = f"{'https' if settings.is_secure else 'http'}://{place}"
    return Pairing(
        f"http://{place}/trust" if settings.is_secure else None,
        f"{site}/?token={quote(keys.carer, safe='')}",
        f"{site}/wearer?token={keys.wearer}",
    )


def is_private(descriptor: int) -> bool:
    """Return whether other users cannot read this file descriptor's output.

    They may be able to read the system's log, for example.
    """
    facts = os.fstat(descriptor)
    if os.environ.get("JOURNAL_STREAM") == f"{facts.st_dev}:{facts.st_ino}":
        return False
    if not stat.S_ISREG(facts.st_mode) or not facts.st_mode & (stat.S_IRGRP | stat.S_IROTH):
        return True
    folders = Path(f"/proc/self/fd/{descriptor}").resolve().parents
    return any(not each.stat().st_mode & (stat.S_IXGRP | stat.S_IXOTH) for each in folders)


def _place(host: str, settings: ConsoleSettings) -> str:
    return f"[{host}]:{settings.port}" if ":" in host else f"{host}:{settings.port}"
