"""Tell what a channel measures, from its name or its stated type."""

import re

from protocols.sensors import montage
from protocols.sensors.channels import canonical

_OTHER = re.compile(
    r"eog|emg|ecg|ekg|(?<![a-z])(?:"
    # The beginning of a word
    r"accel|gyro|magnet|motion|quaternion|batter|count|qualit|impedanc|interpolat|valid|timestamp"
    r"|sampling|package|packet|resp|thora|abdo|snor|pleth|temperature|tibial|spo2|sao2"
    r"|marker ?(?:index|type)|fwbuffer|fwclock|photic|pulse ?rate|heart|position|suppr|bursts"
    # A whole word
    r"|(?:(?:acc|gyr|mag)[xyz]?|mot|cq|rawcq|eq|hsi|cnt|chin|leg|loc|roc|ppg|gsr|eda|temp|time"
    r"|sync|(?:air)?flow|ibi|hr|batt?|trial|[xyz]_dir)(?![a-z]))"
    # The whole name
    r"|^(?:[agm][xyz]|dt)$"
)
_TRIGGER = re.compile(
    r"(?:status|sti|stim|stimulus|trig|trg|trigger|mark|marker|mrk|mkr|event|evt|ttl|din)s?"
    r"(?![a-z]).*|(?:event|marker|trigger|stim) ?(?:marker|value|code|channel).*|digital ?in.*"
)


def is_other(name: str) -> bool:
    """Return whether it is clearly not EEG: a counter, a quality, motion, or another organ."""
    return _OTHER.search(name.casefold()) is not None


def is_trigger(name: str) -> bool:
    return _TRIGGER.fullmatch(canonical(name)) is not None and not re.search("(?i)index|type", name)


def is_electrode(name: str) -> bool:
    """Return whether it is clearly EEG: `C3`, a derivation such as `C3-A2`, or `EEG 1`."""
    first = re.split(r"[-:/ _(]", canonical(name))[0]
    named = montage.position(first) is not None or name.lstrip().casefold().startswith("eeg")
    return named and not is_other(name) and not is_trigger(name)
