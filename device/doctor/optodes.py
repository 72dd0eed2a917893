"""Judging the optodes as the running device does: by its own conditioning, with the model.

Under hair, many working pairs show no heartbeat, and ten seconds of such a pair get a different
grade each time. So the device reports a missing heartbeat only where the calibration had a clear
one.
"""

from collections.abc import Sequence

from actors.nirs.conditioning import NirsConditioning
from actors.nirs.quality import COUPLING_KNOWN_S, had_pulse
from device.doctor.finding import Finding
from device.live import contact
from protocols.errors import BadInput
from protocols.messages import Frame, Quality, Samples
from protocols.model.nirs import NirsDecoder
from protocols.troubles import reason, trouble

ENOUGH_S = COUPLING_KNOWN_S + 1.0  # of unbroken signal


def examine(model: NirsDecoder, blocks: Sequence[Samples]) -> list[Finding]:
    """Return findings for the model's pairs, from at least `ENOUGH_S` of signal with no gap."""
    stage = NirsConditioning(model.filters, model.norms)
    try:
        *_, last = (
            out for block in blocks for out in stage.handle(block) if isinstance(out, Frame)
        )
    except BadInput as error:
        return [Finding("bad", str(error))]
    pairs = zip(model.filters.pairs, had_pulse(model.norms), strict=True)
    sound = {name: bool(had) for name, had in pairs if name not in last.quality.bad}
    return [*_sound(sound), *_left_out(last.quality)]


def _sound(had_heartbeat: dict[str, bool]) -> list[Finding]:
    texts = {
        True: "{}: well seated.",
        False: "{}: light arrives. There was no clear heartbeat here in the calibration either, so "
        "the device does not expect one.",
    }
    own = {kind: [name for name, had in had_heartbeat.items() if had == kind] for kind in texts}
    return [
        Finding("good", texts[kind].format(", ".join(own[kind]))) for kind in texts if own[kind]
    ]


def _left_out(quality: Quality) -> list[Finding]:
    """Return findings for the pairs that the device would leave out.

    A few loose pairs only give a warning, but a pair with no signal must be fixed.
    """
    loose = [trouble(code, name=name) for name, code in quality.bad.items() if code == "loose"]
    dead = [trouble(code, name=name) for name, code in quality.bad.items() if code != "loose"]
    found = [Finding("bad", f"{reason(dead)}.", contact.CHECK_FIBRES)] if dead else []
    if loose:
        text = f"{reason(loose)}. The calibration showed a heartbeat there, but now there is none."
        found.append(Finding("fair", text, contact.SEAT_OPTODES))
    if quality.unusable:
        found.append(Finding("bad", f"The device cannot use the NIRS: {quality.unusable}."))
    return found
