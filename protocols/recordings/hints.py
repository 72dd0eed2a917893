"""Facts that the user supplies when a file does not state them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from protocols.messages import Cue
from protocols.sensors.optodes import Probe

# The allowed values, both on the command line and in Python.
DISTANCE_MM, WAVELENGTH_NM, CUE_S = (4.0, 100.0), (650.0, 950.0), (0.5, 600.0)
EEG_UNITS, HAEMOGLOBIN_UNITS = ("uV", "mV", "V", "nV"), ("uM", "mM", "M")


@dataclass(frozen=True)
class Hints:
    """The facts about a recording that the user gives, such as its rate, units and optodes."""

    rate_hz: float | None = None
    channels: Sequence[str] = ()  # new names for the EEG columns, with "" for one to leave out
    unit: str | None = None  # of the EEG
    probe: Probe = field(default_factory=Probe)
    haemoglobin_unit: str | None = None
    streams: Sequence[str] = ()  # of an XDF file
    events: Path | None = None
    cue_s: float | None = None  # for markers that have no duration
    markers: Sequence[Cue] | None = None  # in place of the recording's own
    nirs_rate_hz: float | None = None  # for an array that is the second part of a run
