"""The simulated amplifier or NIRS device for an `[eeg]` or a `[nirs]` table."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from actors.sources.driver import SourceSettings
from actors.sources.drivers.cyton import CytonSettings
from actors.sources.drivers.fieldtrip import FieldTripEeg
from actors.sources.drivers.lsl import LslEeg, LslNirs
from actors.sources.drivers.ninjanirs import NinjaSettings
from actors.sources.drivers.rda import RdaSettings
from actors.sources.drivers.tmsi import TmsiSettings
from firmware_sim import fieldtrip, lsl
from firmware_sim.catalogue import AMPLIFIERS, Kind, on_socket, sampling
from firmware_sim.ninjanirs import NinjaNirs
from firmware_sim.scene import Scene
from firmware_sim.worn import Worn
from protocols.messages import Modality
from protocols.sensors import units
from protocols.wire import cyton, ninjanirs

_RDA_16_PORT = 51234


class Source(NamedTuple):
    kind: Kind | None  # None if the wearer has no such signal
    scene: Scene  # with its sensors on the inputs that the table names
    baud: int = 0  # if it can be served on a serial port
    is_substitute: bool = False  # it needs a table of its own
    notices: Sequence[str] = ()


def simulated(modality: Modality, settings: SourceSettings, scene: Scene) -> Source:
    layout, table = getattr(scene, f"{modality}_layout"), f"[{modality}]"
    if layout is None:
        return Source(
            None, scene, notices=[f"The wearer has no {modality.upper()}, so {table} is left out."]
        )
    by_input = getattr(settings, "channels", ())
    worn = Worn(scene, layout, by_input or settings.names or layout.names)
    found = _source(modality, settings, worn)
    notices = [f"The wearer has no {', '.join(worn.lacking)}, so those sensors have no contact."]
    notices = notices if worn.lacking else []
    if found.is_substitute:
        notices.append(f"A stream in the simulator's own format stands in for the {table} source.")
    return found._replace(notices=notices)


def _source(modality: Modality, settings: SourceSettings, scene: Scene) -> Source:
    streaming: Callable[..., Any] = partial(sampling, modality)
    match settings:
        case CytonSettings():
            return Source(AMPLIFIERS["cyton"], scene, cyton.BAUD)
        case TmsiSettings():
            return Source(AMPLIFIERS["tmsi"], scene, settings.baud)
        case NinjaSettings():
            wiring = [(pair.source, pair.detector) for pair in settings.pairs]
            return Source(Kind(partial(NinjaNirs, wiring=wiring)), scene, ninjanirs.BAUD)
        case RdaSettings():
            return Source(AMPLIFIERS["rda-16" if settings.port == _RDA_16_PORT else "rda"], scene)
        case FieldTripEeg():
            own = {"rate_hz": settings.rate_hz, "unit_uv": units.microvolts(settings.unit)}
            return Source(Kind(streaming(fieldtrip.Buffer, **own), on_socket), scene)
        case LslEeg():
            make = streaming(
                lsl.Program, name=settings.name, kind=settings.type, rate_hz=settings.rate_hz
            )
            return Source(Kind(make, lsl.Outlets), scene)
        case LslNirs():
            make = streaming(lsl.Program, vendor="nirx")
            return Source(Kind(make, lsl.Outlets), scene, is_substitute=True)
    # No radio can be simulated for BrainFlow, and a NIRS buffer's columns may be in any order.
    return Source(Kind(streaming(fieldtrip.Buffer), on_socket), scene, is_substitute=True)
