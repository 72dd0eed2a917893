"""The tables `[beat]` and `[alarm]`: outputs that the device works by itself, without a command."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct

from actors.arbiter.beat_signal import Style
from actors.events.drivers import EVENTS, AnyEvent
from actors.events.output import ALARM, EventOutput
from actors.guard.drivers import OUTPUTS, AnyOutput
from actors.guard.output import Output
from device.config.toml_file import advice
from protocols.errors import BadInput


class BeatSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[beat]` table. In the file, the output's keys stand beside `style`."""

    output: AnyOutput
    style: Style = "lamp"


class AlarmSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[alarm]` table.

    In the file, an output's keys stand beside these. Pages and voices need no output.
    """

    output: AnyOutput | AnyEvent | None = None
    enabled: bool = True
    after_s: Annotated[float, Meta(ge=1, le=2400)] = 60.0  # a relay's own timer ends at 3276 s
    reverse: bool = False  # the relay is held closed unless the alarm is due
    also: Annotated[tuple[AnyEvent, ...], Meta(max_length=8)] = ()

    def __post_init__(self) -> None:
        if self.reverse and not (self.relay and self.relay.self_timed):
            raise ValueError(
                "reverse = true needs a relay module that opens its relay by itself; use driver = "
                '"modbus"'
            )

    @property
    def relay(self) -> AnyOutput | None:
        """The alarm's output, if it is one that the guard switches."""
        return self.output if isinstance(self.output, Output) else None

    @property
    def events(self) -> tuple[AnyEvent, ...]:
        return *([self.output] if isinstance(self.output, EventOutput) else []), *self.also


# For each table: its own keys, and the output's keys that the device sets by itself.
_TABLES: dict[str, tuple[list[str], dict[str, Any]]] = {
    "beat": (["style"], {"mode": "hold", "pulse_s": 0.05, "min_off_s": 0.05}),
    "alarm": (["enabled", "after_s", "reverse", "also"], {}),
}


def complete(path: Path, tables: dict[str, Any], names: Sequence[str] = tuple(_TABLES)) -> None:
    """Turn each of these tables into a whole output. The file says only where that is wired."""
    for name in names:
        if isinstance(given := tables.get(name), dict):
            own, fixed = _TABLES[name]
            _check_keys(path, name, given)
            settings = {key: given.pop(key) for key in own if key in given}
            for each in also if isinstance(also := settings.get("also"), list) else ():
                if isinstance(each, dict):
                    each["command"] = ALARM
            if given:
                settings["output"] = given | fixed | {"command": name}
            tables[name] = settings


def _check_keys(path: Path, name: str, given: dict[str, Any]) -> None:
    driver = str(given.get("driver"))
    event = EVENTS.get(driver) if name == ALARM else None
    kind = event or OUTPUTS.get(driver)
    if kind is None and ("driver" in given or "port" in given):
        return  # the output's own validation will report the mistake
    fields = kind.__struct_fields__ if kind else ()
    drivers_own = [field for field in fields if field not in Output.__struct_fields__]
    keys = ["driver", "port", *([] if event else ["baud"]), *drivers_own, *_TABLES[name][0]]
    for key in sorted(given.keys() - keys):
        timed = (
            f"The device controls the {name} by itself. It is not a command, and it must not move "
            "anything."
        )
        remedy = timed if key in Output.__struct_fields__ else advice(key, keys)
        raise BadInput(f"{path}: [{name}] takes no `{key}`. {remedy}")
