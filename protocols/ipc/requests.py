"""The requests that a running device accepts on its control socket. It replies with `Status`."""

from typing import Literal

from protocols.aac.messages import Speaking
from protocols.ipc.guard_link import Handover
from protocols.messages import Control, Cue, Message

REQUEST_S = 5.0  # the longest that the device spends on one request

Part = Literal["model", "pace", "board", "set-up", "uses"]


class Question(Message, frozen=True):
    """A request for the status, and nothing else."""


class Watch(Message, frozen=True):
    """A request for a copy of the actors' messages from now on, each as a msgpack `bin`.

    While there are none, an empty `bin` comes every second, to show that the device is alive.
    """


class Prompt(Message, frozen=True):
    """A notice that the wearer is being shown this cue. Unlike a `Cue`, only watchers get it."""

    cue: Cue


class Reload(Message, frozen=True):
    """A request to read these parts from their files again. The reply comes when that is done."""

    parts: tuple[Part, ...] = ("model", "pace", "board", "set-up")
    number: int = 0  # the control server counts these requests


class Silence(Message, frozen=True):
    """A request to end the alarm. Unless control returns, it sounds again after `SILENCE_S`."""


class Targets(Message, frozen=True):
    """A notice that a page shows the flicker targets or the board. It repeats while one does."""

    too_slow: bool = False  # its screen cannot keep up with them


class Attended(Message, frozen=True):
    """A notice that a carer is working in the console. It repeats while that lasts."""


class Spoken(Message, frozen=True):
    """A notice that a page has spoken one of the wearer's messages, or a person has read it."""

    choice_s: float


class RouteTest(Message, frozen=True):
    """A request to send a test along one route, as named by `actors.events.routes.route_of`."""

    route: str


class AlarmTest(Message, frozen=True):
    """A request to raise the alarm as a test, through all of its pages, voices and outputs."""


class Forget(Message, frozen=True):
    """A request that each actor forget what the wearer has said, as the history is being erased."""


class Unlearnt(Message, frozen=True):
    """A notice that some of the wearer's sayings were removed, so that no cell offers them."""


# These are passed on to the actors, and nothing is waited for.
Notice = Targets | Handover | Attended | Spoken | RouteTest | AlarmTest | Forget | Unlearnt
Request = Control | Cue | Question | Watch | Prompt | Reload | Silence | Speaking | Notice
