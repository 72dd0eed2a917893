"""Writing EDF+ and SNIRF for other programs, a block at a time."""

from protocols.recordings import retiming
from protocols.recordings.export.edf import write_edf
from protocols.recordings.export.snirf import write_snirf
from protocols.recordings.recording import Recording

__all__ = ["on_eeg_clock", "write_edf", "write_snirf"]


def on_eeg_clock(recording: Recording) -> Recording:
    """Move everything to the clock that the EEG's samples make at their stated rate."""
    eeg = recording.eeg
    return retiming.at_rate(recording, eeg.layout.rate_hz) if eeg else recording
