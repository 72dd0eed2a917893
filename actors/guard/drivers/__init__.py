"""The output drivers.

To add one, write a module here with an `Output` and a `Driver`, and add a line below.
"""

from typing import TYPE_CHECKING

from actors.guard.output import Output
from actors.runtime import registry

OUTPUTS: dict[str, type[Output]] = registry.load(
    __name__,
    "lcus:LcusOutput",
    "modbus:ModbusOutput",
    "numato:NumatoOutput",
    "gpio:GpioOutput",
    "keyboard:KeyboardOutput",
    "plain_serial:SerialOutput",
)

if TYPE_CHECKING:
    AnyOutput = Output
else:
    AnyOutput = registry.union(OUTPUTS)
