"""A commented configuration to start from."""

import re
from collections.abc import Iterator, Sequence
from itertools import count

from actors.events.drivers import EVENTS
from actors.guard.drivers import OUTPUTS
from actors.sources.drivers import EEG_DRIVERS, NIRS_DRIVERS
from protocols.errors import BadInput

_CONTACT = re.compile(r"^((?:relay|line) = )(\d+)", re.MULTILINE)
_PORT = re.compile(r'^(port = "\D+)(\d+)', re.MULTILINE)
_KEYS = (
    "space",
    "enter",
    "tab",
    "esc",
    "up",
    "down",
    "left",
    "right",
)  # as many as a module's relays

_WHOLE = """\
# brainswitch. Paths are relative to this file; `brainswitch manual configuration` has every key.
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
{outputs}{board}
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


def text(eeg: str, nirs: str, *outputs: str, board: bool = False) -> str:
    """The file, for these drivers. A source whose driver is "none" is left out."""
    sources = "".join(
        f'\n[{name}]\ndriver = "{driver}"\n{table[driver].template}\n'
        for name, driver, table in (("eeg", eeg, EEG_DRIVERS), ("nirs", nirs, NIRS_DRIVERS))
        if driver in table
    )
    may_move = any(OUTPUTS[each].self_timed for each in outputs if each in OUTPUTS)
    return _WHOLE.format(
        arm=_UNARMED if may_move and not board else _ARMED,
        sources=sources,
        outputs="\n".join(_outputs(outputs, board)),
        board=_BOARD * board,
        sleep="" if board else _SLEEP,
    )


def _outputs(drivers: Sequence[str], board: bool) -> Iterator[str]:
    """Yield a table for each output. No two share a relay or a key, nor two drivers a port."""
    ports: dict[str, str] = {}  # the driver on each
    for at, driver in enumerate(drivers):
        if (earlier := drivers[:at].count(driver)) == len(_KEYS):
            raise BadInput(f"--output {driver} can be given {len(_KEYS)} times. Add more by hand.")
        keys = (OUTPUTS.get(driver) or EVENTS[driver]).template
        keys = keys.replace('key = "space"', f'key = "{_KEYS[earlier]}"')
        if contact := _CONTACT.search(keys):
            keys = keys.replace(contact[0], f"{contact[1]}{int(contact[2]) + earlier}")
        if port := _PORT.search(keys):
            user = driver if contact else f"{driver} {earlier}"
            names = (f"{port[1]}{number}" for number in count(int(port[2])))
            keys = keys.replace(
                port[0], next(n for n in names if ports.setdefault(n, user) == user)
            )
        command = ("lamp" if at == 0 else f"output {at + 1}") if board else "press"
        ways = _MODE * (driver in OUTPUTS) + _DIRECT * (not board)
        yield f'[[output]]\ncommand = "{command}"\ndriver = "{driver}"\n{keys}\n{ways}'
