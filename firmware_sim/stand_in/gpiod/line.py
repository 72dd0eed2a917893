"""The enumerations of `gpiod.line`."""

from enum import Enum

Direction = Enum("Direction", "AS_IS INPUT OUTPUT")
Value = Enum("Value", {"INACTIVE": 0, "ACTIVE": 1})
