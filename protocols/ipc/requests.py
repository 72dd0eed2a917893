"""The requests that a running device takes on its control socket. The reply is its `Status`."""

from protocols.ipc.guard_link import Handover
from protocols.messages import Control, Cue, Message


class Question(Message, frozen=True):
    """Asks for the status, and nothing else."""


class Watch(Message, frozen=True):
    """Asks for a copy of what the actors say from now on, each message as msgpack's `bin`."""


class Prompt(Message, frozen=True):
    """Says that the wearer is being shown this cue. Unlike a `Cue`, it goes only to watchers."""

    cue: Cue


class Reload(Message, frozen=True):
    """Asks to load the model, board and settings. The outputs go off, and the actors restart."""


class Silence(Message, frozen=True):
    """Asks to end the alarm. It stays off until the wearer has had control again."""


class Targets(Message, frozen=True):
    """Says that a page shows the flicker targets, or the board. It is repeated while one does."""

    too_slow: bool = False  # its screen cannot keep up with them


Request = Control | Cue | Question | Watch | Prompt | Reload | Silence | Targets | Handover
