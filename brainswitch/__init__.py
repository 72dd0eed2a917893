"""A hybrid EEG + fNIRS brain switch with fail-safe outputs. These names are all that is public.

    recording = brainswitch.read("day1.edf")  # or an mne.io.Raw
    model = brainswitch.train([recording], paradigm="ssvep")
    for activation in brainswitch.replay("day2.edf", model):
        print(activation.time_s, activation.command)

Each name is imported when it is first used, so `import brainswitch` itself loads nothing.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from brainswitch._simulation import Simulation, simulate, simulated_calibration
    from device.judging.scoring import Activation
    from device.library.functions import load_model, read, replay, save_model, study, train
    from device.study.results import Study
    from protocols.errors import BadInput, DeviceFault
    from protocols.model import Model
    from protocols.recordings import Recording

__all__ = [
    "Activation",
    "BadInput",
    "DeviceFault",
    "Model",
    "Recording",
    "Simulation",
    "Study",
    "load_model",
    "read",
    "replay",
    "save_model",
    "simulate",
    "simulated_calibration",
    "study",
    "train",
]

_HOMES = {
    "brainswitch._simulation": ("Simulation", "simulate", "simulated_calibration"),
    "device.library.functions": ("load_model", "read", "replay", "save_model", "study", "train"),
    "device.judging.scoring": ("Activation",),
    "device.study.results": ("Study",),
    "protocols.errors": ("BadInput", "DeviceFault"),
    "protocols.model": ("Model",),
    "protocols.recordings": ("Recording",),
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'brainswitch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
