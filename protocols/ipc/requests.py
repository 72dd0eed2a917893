"""The requests that a running device takes on its control socket. The reply is its `Status`."""

from typing import Literal

from protocols.aac.messages import Speaking
from protocols.ipc.guard_link import Handover
from protocols.messages import Control, Cue, Message

REQUEST_S = 5.0  # the longest that the device spends on one

Part = Literal["model", "pace", "board", "set-up", "uses"]


class Question(Message, frozen=True):
    """Asks for the status, and nothing else."""


class Watch(Message, frozen=True):
    """Asks for a copy of what the actors say from now on, each message as msgpack's `bin`.

    While they say nothing, an empty `bin` comes every second, to show that the device is alive.
    """


class Prompt(Message, frozen=True):
    """Says that the wearer is being shown this cue. Unlike a `Cue`, it goes only to watchers."""

    cue: Cue


class Reload(Message, frozen=True):
    """Asks to read these parts from their files again. The reply comes once that is done."""

    parts: tuple[Part, ...] = ("model", "pace", "board", "set-up")
    number: int = 0  # the control server counts these requests


class Silence(Message, frozen=True):
    """Asks to end the alarm. Unless control returns, it sounds again after `SILENCE_S`."""


class Targets(Message, frozen=True):
    """Says that a page shows the flicker targets, or the board. It is repeated while one does."""

    too_slow: bool = False  # its screen cannot keep up with them


class Attended(Message, frozen=True):
    """Says that a carer is at work in the console. It is repeated while that lasts."""


class Spoken(Message, frozen=True):
    """Says that a page has spoken one of the wearer's messages, or that a person has read it."""

    choice_s: float


class RouteTest(Message, frozen=True):
    """Asks to send a test along one route, which `actors.events.routes.route_of` names."""

    route: str


class AlarmTest(Message, frozen=True):
    """Asks to raise the alarm as a test, through every page, voice and output that it has."""


class Forget(Message, frozen=True):
    """Asks each actor to forget what the wearer has said, as the history is being erased."""


class Unlearnt(Message, frozen=True):
    """Says that some of the wearer's sayings were removed, so that no cell still offers them."""


# These are passed on to the actors, and nothing is waited for.
Notice = Targets | Handover | Attended | Spoken | RouteTest | AlarmTest | Forget | Unlearnt
Request = Control | Cue | Question | Watch | Prompt | Reload | Silence | Speaking | Notice
