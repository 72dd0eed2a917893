"""What may be asked of a running device, on its control socket. Its `Status` is the answer."""

from protocols.messages import Control, Cue, Message


class Question(Message, frozen=True):
    """Asks for nothing else."""


class Watch(Message, frozen=True):
    """Asks for a copy of what the actors say from now on, each message as msgpack's `bin`."""


class Prompt(Message, frozen=True):
    """The wearer is being shown this cue. Unlike a `Cue`, it is only passed on to who watches."""

    cue: Cue


class Reload(Message, frozen=True):
    """The model file has changed. The outputs go off, and the actors start again with it."""


Request = Control | Cue | Question | Watch | Prompt | Reload
