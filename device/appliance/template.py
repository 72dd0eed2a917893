"""A commented configuration to start from."""

from actors.events.drivers import EVENTS
from actors.guard.drivers import OUTPUTS
from actors.sources.drivers import EEG_DRIVERS, NIRS_DRIVERS

_WHOLE = """\
# brainswitch. Paths are relative to this file; docs/engineer/configuration.md has every key.
# `brainswitch doctor --ports` lists the ports, and `brainswitch doctor` tries this file.
version = 1

# Calibrating writes this file.
model = "wearer.model"

# Arm at every start, once the signals are good. Nothing but a person undoes a STOP.
{arm}
{sources}
# The page for fitting the cap, calibrating and STOP, whose address `brainswitch run` prints.
[console]
# port = 8765
# bind = "0.0.0.0"  # for tablets on the network, by HTTPS; `brainswitch pair` pairs one

# One of these for each thing that is switched. Without a board, calibration learns their commands.
[[output]]
command = "{command}"
driver = "{output}"
{keys}
{ways}
# Quick presses also come by mistake, about once a minute. So the device dozes, and only a
# deliberate act wakes it: an attempt on each of its beats, or a long look at a target.
[wake]
awake_s = 120

# The beat is on the page. For a wearer with no screen, it can also be on an output of its own.
# [beat]
# driver = "gpio"
# line = 27
# style = "lamp"  # or "buzzer", which is silent until evidence rises

# When the wearer has had no way to act for this long, every page and voice calls somebody. With
# the keys of an output's driver, a relay of its own calls too, even if the program has crashed.
[alarm]
after_s = 60

{sleep}# What the device sees and does is recorded, and the oldest is deleted for room.
# [journal]
# quota_mb = 2000
"""
_ARMED = "arm = true"
_UNARMED = "# arm = true  # it is left out, as this kind of output may move the chair"
_MODE = """\
mode = "pulse"  # or "latch", until the next one; without a board also "hold", while it lasts
# pulse_s = 0.3
"""
_DIRECT = """\
# deliberate = true  # only a deliberate act works it, as suits a call bell
"""
_BOARD = """
# A board of words and pictures, which the device speaks, and shows at /wearer. Its cells work the
# outputs: the starter board has one for each command.
[board]
# file = "words.obz"  # in place of the starter. The console can also edit or replace it
# language = "de"  # of the voice. The starter board comes in en, de, es, fr and nl
"""
_SLEEP = """\
# The wearer's own off and on: this many presses within this time.
# [sleep]
# command = "press"
# presses = 3
# within_s = 30

"""


def text(eeg: str, nirs: str, output: str, board: bool = False) -> str:
    """The file, for these drivers. A source whose driver is "none" is left out."""
    sources = "".join(
        f'\n[{name}]\ndriver = "{driver}"\n{table[driver].template}\n'
        for name, driver, table in (("eeg", eeg, EEG_DRIVERS), ("nirs", nirs, NIRS_DRIVERS))
        if driver in table
    )
    return _WHOLE.format(
        arm=_UNARMED if output in OUTPUTS and OUTPUTS[output].self_timed and not board else _ARMED,
        sources=sources,
        command="lamp" if board else "press",
        output=output,
        keys=(OUTPUTS.get(output) or EVENTS[output]).template,
        ways=_MODE * (output in OUTPUTS) + (_BOARD if board else _DIRECT),
        sleep="" if board else _SLEEP,
    )
