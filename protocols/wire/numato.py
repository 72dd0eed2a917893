"""Numato's classic USB relay modules: lines of text, which are echoed before the prompt."""

import string

from protocols.errors import DeviceFault

BAUD = 19_200
RELAYS = (string.digits + string.ascii_uppercase)[:32]  # their names, from 0
PROMPT = b">"


def command(action: str, relay: int) -> bytes:
    """Return the command line for a relay, counted from 0. `action` is on, off or read."""
    return f"relay {action} {RELAYS[relay]}\r".encode()


def parse_reply(request: bytes, reply: bytes) -> str | None:
    """Return the text after the echo, or None while the reply is unfinished."""
    _, echo, rest = reply.partition(request.strip())
    if not echo and reply.count(PROMPT) > 1:  # one prompt may be left over from before
        raise DeviceFault("it does not echo as a Numato relay module does")
    result, prompt, _ = rest.partition(PROMPT)
    return result.strip().decode("latin-1").lower() if prompt else None
