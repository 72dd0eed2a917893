"""What a wearer is shown, as lines of text for a simulator on another computer.

Each line is one message as base64, so a reader can join at any time. Its times count from the
moment of sending, as the two computers share no clock.
"""

import base64
import binascii

from msgspec import structs

from protocols import packing
from protocols.aac.messages import Choice, Offer
from protocols.messages import Beat, Cue, Decision, Status

BAUD = 115_200

Shown = Cue | Beat | Offer | Choice | Decision | Status


def encode(message: Shown, now_s: float) -> bytes:
    return base64.b64encode(packing.pack(_shifted(message, -now_s))) + b"\n"


def decode(line: bytes, now_s: float) -> Shown:
    """Decode one line. Raise `packing.Malformed` if it is cut short or garbled."""
    try:
        data = base64.b64decode(line.strip(), validate=True)
    except binascii.Error as error:
        raise packing.Malformed(str(error)) from error
    return _shifted(packing.unpack(data, Shown), now_s)


def _shifted(message: Shown, by_s: float) -> Shown:
    """Shift the time at which the wearer is to act. A message's other times do not matter."""
    if isinstance(message, Cue | Beat):
        return structs.replace(message, time_s=message.time_s + by_s)
    if isinstance(message, Offer) and message.beat_s is not None:
        return structs.replace(message, beat_s=message.beat_s + by_s)
    return message
