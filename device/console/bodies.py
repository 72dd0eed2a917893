"""The bodies of the pages' requests, and the messages that explain an invalid one to a carer."""

from collections.abc import Callable
from typing import Annotated, Any, get_type_hints

import msgspec
from msgspec import Meta, Struct

from actors.arbiter.permission import AwakeSeconds
from device.config import preferences
from protocols.aac.languages import Locale
from protocols.errors import BadInput

# The numbers that a carer types, by their field.
_TYPED = {
    "trials": "The trials of each command",
    "idle_s": "The seconds of free time",
    "awake_s": "The seconds awake",
    "beat_s": "The seconds from beat to beat",
}


class Body(Struct, frozen=True, forbid_unknown_fields=True):
    """The JSON of a request. An action that takes no arguments gets this empty one."""


class Sensitivity(Body, frozen=True):
    """New budgets for false activations."""

    false_per_minute: Annotated[float, Meta(gt=0, le=20)] | None = None
    false_per_hour: Annotated[float, Meta(gt=0, le=60)] | None = None

    def __post_init__(self) -> None:
        if self.false_per_minute is None and self.false_per_hour is None:
            raise ValueError("false_per_minute or false_per_hour is needed")


class CueRequest(Body, frozen=True):
    command: str


class Pace(Body, frozen=True):
    awake_s: AwakeSeconds | None = None
    beat_s: preferences.BeatSeconds = 0.0
    speaks_offers: bool = True


class Mistake(Body, frozen=True):
    at: Annotated[float, Meta(ge=0, le=1e11)]
    mistake: bool = True


class Consent(Body, frozen=True):
    agreed: bool


class Named(Body, frozen=True):
    name: str


class Answer(Named, frozen=True):
    has_arrived: bool


class Keeping(Body, frozen=True):
    keeps: bool


class Learning(Body, frozen=True):
    learns: bool


class Language(Body, frozen=True):
    locale: Locale | None  # None leaves it to the configuration and the board


def arguments(action: Callable[..., object], data: bytes) -> list[object]:
    """Decode a request's body into an action's arguments. An upload is passed as raw bytes."""
    takes = get_type_hints(action).get("body", Body)
    try:
        body = data if takes is bytes else msgspec.json.decode(data or b"{}", type=takes)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise BadInput(_remedy(str(error).partition("`$.")[2].rstrip("`"), takes)) from error
    return [] if takes is Body else [body]


def _remedy(field: str, takes: type) -> str:
    if field not in _TYPED:
        return "The device cannot accept that. Shorten any long text, or load this page again."
    whole: Any = msgspec.inspect.type_info(takes)
    kind = next(each.type for each in whole.fields if each.name == field)
    number = getattr(kind, "types", [kind])[0]
    what = "a whole number" if isinstance(number, msgspec.inspect.IntType) else "a number"
    return f"{_TYPED[field]} must be {what} from {number.ge:g} to {number.le:g}."
