"""Read EEGLAB's `.set` files. The samples are in the file, or in a `.fdt` file beside it."""

import logging
from dataclasses import replace
from pathlib import Path

import mne
from scipy.io import loadmat

from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import markers
from protocols.recordings.formats import by_mne, matlab
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording

log = logging.getLogger(__name__)


def read(path: Path, hints: Hints) -> Recording:
    by_mne.check_ending(path)
    with by_mne.explained(path, "an EEGLAB file"):
        matlab.check(path)
        facts = loadmat(path, simplify_cells=True, variable_names=["EEG", "trials"])
        if (trials := int(facts.get("EEG", facts).get("trials", 1))) > 1:
            raise BadInput(f"it is cut into {trials} epochs; give the continuous recording")
        del facts
        raw = mne.io.read_raw_eeglab(path)
    recording = by_mne.convert(raw, path, hints)
    cues = [*map(_as_typed, recording.markers)]
    if joints := sum(cue.name == markers.JOINT and cue.time_s > 0 for cue in cues):
        log.warning(
            "%s was cut or joined in %d places. Training leaves those places out.", path, joints
        )
    return replace(recording, markers=tuple(cues))


def _as_typed(cue: Cue) -> Cue:
    if cue.name == "boundary":
        return Cue(cue.time_s, 0.0, markers.JOINT)
    return Cue(cue.time_s, cue.duration_s, markers.named(cue.name))
