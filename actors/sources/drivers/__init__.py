"""Amplifiers and NIRS devices.

To add one, write a module here with a `SourceSettings` and a `Driver`, and add a line below.
"""

from typing import TYPE_CHECKING

from actors.runtime import registry
from actors.sources.driver import SourceSettings

EEG_DRIVERS: dict[str, type[SourceSettings]] = registry.load(
    __name__,
    "cyton:CytonSettings",
    "tmsi:TmsiSettings",
    "rda:RdaSettings",
    "fieldtrip:FieldTripEeg",
    "lsl:LslEeg",
    "brainflow:BrainFlowSettings",
)
NIRS_DRIVERS: dict[str, type[SourceSettings]] = registry.load(
    __name__,
    "ninjanirs:NinjaSettings",
    "fieldtrip:FieldTripNirs",
    "lsl:LslNirs",
)

if TYPE_CHECKING:
    EegSettings = SourceSettings
    NirsSettings = SourceSettings
else:
    EegSettings, NirsSettings = registry.union(EEG_DRIVERS), registry.union(NIRS_DRIVERS)
