"""The messages that keep the device running: changes that a person makes, and each part's news."""

import math
from typing import ClassVar, Literal

from protocols.messages import Lockout, Message, Modality, State
from protocols.troubles import Trouble

Purpose = Literal["command", "message", "alarm", "test"]  # of an event that is spoken or sent


class Pace(Message, frozen=True):
    """The settings that the carer can change while the device runs."""

    topic: ClassVar = "pace"

    awake_s: float = 0.0  # after a waking or a choice
    beat_s: float = 0.0  # from one beat to the next, where that is slower than the model's own
    speaks_offers: bool = True


class Preferred(Message, frozen=True):
    """What the carer has chosen in the set-up. `Preferences` explains the fields."""

    topic: ClassVar = "preferred"
    loudspeaker: str = ""
    confirmed: tuple[str, ...] = ()
    keeps_history: bool = True
    learns: bool = True

    @property
    def is_learning(self) -> bool:
        """Return whether the device learns in use. Its lessons could reveal what was said."""
        return self.learns and self.keeps_history


class NewModel(Message, frozen=True):
    """The model that the device is to use from now on."""

    topic: ClassVar = "model"

    file: bytes | None  # None if there is none that can be used
    flickers: bool = False


class Refit(Message, frozen=True):
    """A notice to the arbiter and the board that they have been given another model."""

    is_retuned: bool  # only its sensitivity differs, so the evidence so far still holds


class Demand(Message, frozen=True):
    """What the model asks of one source."""

    topic: Modality
    names: tuple[str, ...]  # of the channels or pairs that it uses
    block_s: float
    is_wanted: bool = True  # if false, nothing uses the signal, so the port stays closed
    is_urgent: bool = True  # decisions wait for it
    is_dispensable: bool = False


class Loaded(Message, frozen=True):
    """A notice that the changes of every `Reload` up to this number have been sent."""

    topic: ClassVar = "loaded"

    number: int


class Standing(Message, frozen=True):
    """The arbiter's state, from permission and the signals alone. It is sent when it changes."""

    topic: ClassVar = "standing"

    state: State
    troubles: tuple[Trouble, ...] = ()
    lockout: Lockout | None = None
    is_armed: bool = False  # activations count, even if only to wake the device
    in_control: bool = False
    on_offer: str | None = None
    awake_until_s: float | None = None


class Failure(Message, frozen=True):
    """A notice that one of our own parts failed and is being replaced."""

    trouble: Trouble


class Troubles(Message, frozen=True):
    """All the current troubles of one part of the device, which the topic names."""

    topic: str
    minor: tuple[Trouble, ...] = ()
    disabling: tuple[Trouble, ...] = ()  # these leave the wearer with no way to act
    warnings: tuple[Trouble, ...] = ()  # these show in every state, and change none


class Sent(Message, frozen=True):
    """A notice that the courier has spoken or sent an event. It never holds the event's words."""

    time_s: float
    purpose: Purpose
    command: str  # of the output
    driver: str
    is_proof: bool  # if false, it may have gone nowhere


class Undelivered(Message, frozen=True):
    """A notice that something which the wearer or the alarm sent did not arrive."""

    trouble: Trouble
    choice_s: float | None = None  # the time of the board's choice that it belongs to


class Reach(Message, frozen=True):
    """What the courier could deliver now."""

    topic: ClassVar = "reach"

    any_command: bool = False
    messages: bool = False  # the board's messages, by a voice whose loudspeaker is not in doubt
    offers: bool = False


class Alarm(Message, frozen=True):
    """The alarm's state, sent when it changes. `Status` explains the fields that it shares."""

    topic: ClassVar = "alarm"

    is_ringing: bool = False
    is_called: bool = False
    rings: int = 0
    calls: int = 0
    lost_s: float | None = None  # since when the wearer has had no way to act
    silenced_until_s: float = 0.0
    is_tested: bool = False


class AlarmDue(Message, frozen=True):
    """When the guard is to raise the alarm, if it hears nothing more."""

    due_s: float = math.inf
