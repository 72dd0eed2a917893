"""The two kinds of failure that are somebody else's fault, as opposed to our own bugs."""

import errno
import os
import re

_PORT_FAULTS = {
    errno.ENOENT: "it is not plugged in",
    errno.EACCES: "this user may not use it",
    errno.EAGAIN: "another program is using it",
    errno.EBUSY: "another program is using it",
}


class BadInput(Exception):
    """The user gave us something unusable. The text names the cause and the remedy.

    Give it a `Trouble` instead of a text if a carer needs different wording.
    """


class DeviceFault(Exception):
    """Hardware or its link misbehaves. The text is shown to the user, and we try again."""


def why_closed(error: Exception) -> str:
    """Return why a port could not be opened or used, without a library's error codes."""
    first = error.args[0] if error.args else None
    if isinstance(first, int):
        return _PORT_FAULTS.get(first) or os.strerror(first).lower()
    return re.sub(r"\[Errno \d+\] |\(\d+, '(.*)'\)", r"\1", str(error))
