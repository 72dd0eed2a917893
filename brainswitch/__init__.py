"""A hybrid EEG + fNIRS brain switch with fail-safe outputs. These names are all that is public.

    recording = brainswitch.read("day1.edf")  # or an mne.io.Raw
    model = brainswitch.train([recording], paradigm="ssvep")
    for activation in brainswitch.replay("day2.edf", model):
        print(activation.time_s, activation.command)

`__init__.pyi` lists the names. Each is imported when it is first used, so `import brainswitch`
itself is quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
