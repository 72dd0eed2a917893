"""The console's keys: the carer's, which can do everything, and that of the wearer's screen."""

import base64
import hmac
import logging
import re
import secrets
from pathlib import Path

from msgspec import Struct

from protocols.errors import BadInput
from protocols.files.disk import read_small, stamp, write_whole

log = logging.getLogger(__name__)

FILE, _COPY = "token", "token.copy"


class Keys(Struct, frozen=True):
    carer: str
    is_replaced: bool = False  # the last one was damaged beyond repair, so no browser has this one

    @property
    def wearer(self) -> str:
        """Return the wearer's key. It is derived from the carer's key, but does not reveal it."""
        digest = hmac.digest(self.carer.encode(), b"the wearer's screen", "sha256")
        return base64.urlsafe_b64encode(digest[:24]).decode()


def of(configured: str | None, state: Path) -> Keys:
    """Return the configured keys, or else those in the state folder, creating them if needed.

    A damaged file is repaired from its copy. If the file has been deleted, a new key is made.
    """
    if configured:
        return Keys(configured)
    paths, is_there = (state / FILE, state / _COPY), stamp(state / FILE) is not None
    found = [_read(path) if is_there else None for path in paths]
    key = found[0] or found[1] or secrets.token_urlsafe(24)
    if is_there and not found[0]:
        remedy = "Its copy is used" if found[1] else "A new key replaces it, so pair tablets again"
        log.warning("%s is damaged. %s.", paths[0], remedy)
    try:
        for path in [path for path, own in zip(paths, found, strict=True) if own != key][::-1]:
            write_whole(path, f"{key}\n".encode())
    except BadInput as error:
        log.warning("The console's key may be lost at the next restart. %s", error)
    return Keys(key, is_replaced=is_there and not any(found))


def known(configured: str | None, state: Path) -> list[str]:
    """Return every key that this device uses or has stored, without creating one."""
    carers = filter(None, [configured, _read(state / FILE), _read(state / _COPY)])
    return [key for carer in carers for key in (carer, Keys(carer).wearer)]


def _read(path: Path) -> str | None:
    try:
        found = read_small(path, 1 << 20, "a key").strip()
    except BadInput as error:
        log.debug("%s", error)  # the caller says what is used in its place
        return None
    return found.decode() if re.fullmatch(rb"[!-~]{20,}", found) else None
