"""Write EDF+ and SNIRF files for other programs, one block at a time."""

from protocols.recordings import retiming
from protocols.recordings.export.edf import write_edf
from protocols.recordings.export.snirf import write_snirf
from protocols.recordings.recording import Recording

__all__ = ["on_eeg_clock", "write_edf", "write_snirf"]


def on_eeg_clock(recording: Recording) -> Recording:
    """Return the recording retimed so that the EEG's samples come at exactly their stated rate."""
    eeg = recording.eeg
    return retiming.at_rate(recording, eeg.layout.rate_hz) if eeg else recording
