"""The two kinds of failure that are somebody else's fault, as opposed to our own bugs."""


class BadInput(Exception):
    """The user gave us something unusable. The text names the cause and the remedy."""


class DeviceFault(Exception):
    """A board or its link misbehaves. The text is shown to the user, and we try again."""
