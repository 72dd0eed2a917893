"""Finding the usable trials in the journals of a calibration's sessions ("sittings")."""

import logging
from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from device.config import Config
from device.judging.scoring import REST
from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.disk import stamp
from protocols.messages import Modality
from protocols.recordings import markers
from protocols.recordings.formats.journal import outline
from protocols.sensors.channels import canonical
from protocols.troubles import Trouble, trouble

log = logging.getLogger(__name__)


class Sitting(NamedTuple):
    """The journal of one session."""

    path: Path
    trials: Counter[str]  # of each command, less those that were dropped or cut off
    sensors: dict[Modality, set[str]]
    trouble: Trouble | None = None  # if it is damaged, wholly or in part

    def can_join(self, config: Config) -> bool:
        """Return whether this sitting can be trained together with what the device records now."""
        now = _sensors(config)
        return now.keys() == self.sensors.keys() and all(now[m] <= self.sensors[m] for m in now)

    def has_lost_sensors(self, config: Config) -> bool:
        """Return whether it has a sensor that the configuration no longer names."""
        return any(now and self.sensors[m] - now for m, now in _sensors(config).items())


def found_in(folder: Path) -> list[Sitting]:
    """Return the sittings in a folder. Each is read only when its files have changed."""
    runs = sorted({segment.parent for segment in folder.glob(f"*/*{journal.SUFFIX}")})
    return [_open(run) for run in runs]


def is_part(folder: Path, file: Path) -> bool:
    """Return whether a file belongs to one of the sittings in a folder."""
    return file.parent.parent == folder and file.suffix == journal.SUFFIX


def _open(run: Path) -> Sitting:
    try:
        return _read(run, tuple((stamp(s), s.stat().st_size) for s in journal.segments(run)))
    except (BadInput, OSError) as error:
        log.debug("Leaving out %s: %s", run, error)
        return Sitting(run, Counter(), {}, trouble("damaged-sitting", name=_name(run)))


@lru_cache(256)
def _read(run: Path, stamps: object) -> Sitting:
    """Read a sitting. `stamps` only makes the cache miss once its files have changed."""
    name, (layouts, cues, is_damaged) = _name(run), outline(run)
    spoilt = markers.spoilt(cues)
    bad = [(each.time_s, each.time_s + each.duration_s) for each in spoilt]
    asked = (cue for cue in cues if cue.name != REST and cue not in spoilt)
    trials = Counter(cue.name for cue in asked if not any(a <= cue.time_s < b for a, b in bad))
    sensors = {modality: {*map(canonical, each.names)} for modality, each in layouts.items()}
    why = trouble("holed-sitting", name=name) if trials else trouble("damaged-sitting", name=name)
    return Sitting(run, trials, sensors, why if is_damaged else None)


def _name(run: Path) -> str:
    return str(run.relative_to(run.parents[2]))


def _sensors(config: Config) -> dict[Modality, set[str]]:
    """Return the sensors that the configuration names.

    The set is empty for a stream that names its own channels.
    """
    return {modality: {*map(canonical, each.names)} for modality, each in config.sources.items()}
