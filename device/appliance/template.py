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
# A brainswitch configuration. Paths are relative to this file.
# `brainswitch manual configuration` explains every key.
# `brainswitch doctor --ports` lists the ports, and `brainswitch doctor FILE` tests this file.
version = 1

# The wearer's model. A calibration writes this file.
model = "wearer.model"

# Arm the device at every start, once the signals are good. Only a person can clear a STOP.
{arm}
{sources}
# The carer's web page, for fitting the cap, calibrating and STOP.
# `brainswitch run` prints its address.
[console]
# port = 8765
# bind = "0.0.0.0"  # lets tablets connect by HTTPS; `brainswitch pair` shows how

# Write one [[output]] table for each thing that the device switches.
# Without a board, a calibration teaches the device the commands that are named here.
{outputs}{board}
# A quick press also happens by mistake, about once a minute. So the device dozes until the
# wearer wakes it with a deliberate act: an attempt on each beat, or a long look at a target.
# It then stays awake for awake_s seconds.
[wake]
awake_s = 120

# The beat tells the wearer when to attempt, and is shown on their screen.
# For a wearer with no screen, it can also work a lamp or a buzzer.
# [beat]
# driver = "gpio"
# line = 27
# style = "lamp"  # or "buzzer", which is silent until attempts are noticed

# When the wearer has had no way to act for after_s seconds, the alarm sounds on every screen
# and voice. Add a driver, port and relay here to ring a bell too, even after a crash.
[alarm]
after_s = 60

{sleep}# The device records its signals and decisions, and deletes the oldest to make space.
# [journal]
# quota_mb = 2000
"""
_ARMED = "arm = true"
_UNARMED = "# arm = true  # off for now, because this kind of output may move the chair"
_MODE = """\
mode = "pulse"  # or "latch" (on until the next press); without a board, also "hold"
# pulse_s = 0.3
"""
_DIRECT = """\
# deliberate = true  # only a deliberate act works this output, which suits a call bell
"""
_BOARD = """
# A board of words and pictures. The device speaks it, and shows it on the page /wearer.
# Its cells also work the outputs. The starter board has a cell for each command.
[board]
# file = "words.obz"  # your own board. You can also edit or replace the board in the console
# language = "de"  # the voice's language. The starter board comes in en, de, es, fr and nl
"""
_SLEEP = """\
# Let the wearer pause and resume the device, with this many presses within this time.
# [sleep]
# command = "press"
# presses = 3
# within_s = 30

"""


def text(eeg: str, nirs: str, *outputs: str, board: bool = False) -> str:
    """Return a configuration for these drivers. A source whose driver is "none" is left out."""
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
    """Yield a table for each output.

    No two outputs share a relay or a key, and no two drivers share a port.
    """
    ports: dict[str, str] = {}  # the driver that uses each port
    for at, driver in enumerate(drivers):
        if (earlier := drivers[:at].count(driver)) == len(_KEYS):
            raise BadInput(
                f"--output {driver} can be given {len(_KEYS)} times at most. Add further outputs "
                "by editing the file."
            )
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
