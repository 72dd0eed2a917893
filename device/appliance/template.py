"""A commented configuration to start from."""

_MOTOR = '["C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4"]'
_BY_INPUT = f"""\
# The electrodes in the order of the inputs, with "" for an unused one. These suit movements;
# for flicker, use Oz, O1, O2, PO3, POz, PO4, PO7 and PO8.
channels = {_MOTOR}"""
_PICKING = f"# channels = {_MOTOR}  # some of its names, or new ones in order"
_NAMED = '# name = "MyStream"  # needed if there are several of this type'
_UNDESCRIBED = """\
wavelengths_nm = [760, 850]
pairs = [  # in the order of the columns, each with a column for each wavelength
  { name = "S1_D1", distance_mm = 30, near = "C3" },
  { name = "S1_D2", distance_mm = 8, near = "C3" },
]"""

EEG = {
    "cyton": f'port = "/dev/ttyUSB0"\n{_BY_INPUT}',
    "tmsi": f'port = "/dev/rfcomm0"\n{_BY_INPUT}\n# rate_hz = 256',
    "rda": f'host = "127.0.0.1"  # the computer that runs Recorder\n# port = 51244\n{_PICKING}',
    "fieldtrip": f'host = "127.0.0.1"\n# port = 1972\nunit = "uV"  # check this\n{_PICKING}',
    "lsl": f'{_NAMED}\n# unit = "uV"  # needed if the stream states none\n{_PICKING}',
}
NIRS = {
    "ninjanirs": """\
port = "/dev/ttyUSB1"
pairs = [  # one under 15 mm sees only the scalp, which helps to clean the others
  { name = "S1_D1", source = 1, detector = 1, distance_mm = 35, near = "C3" },
  { name = "S1_D2", source = 1, detector = 2, distance_mm = 10, near = "C3" },
]""",
    "fieldtrip": f'host = "127.0.0.1"\nport = 1973\n{_UNDESCRIBED}',
    "lsl": f"{_NAMED}\n# distance_mm = 30  # needed if the stream states none",
}
OUTPUTS = {
    "lcus": 'port = "/dev/ttyUSB2"\nrelay = 1',
    "modbus": 'port = "/dev/ttyUSB2"\nrelay = 1\n# unit = 1\n# motion = true  # if it moves',
    "numato": 'port = "/dev/ttyACM0"\nrelay = 0  # from 0, as on the board',
    "gpio": 'line = 17\n# port = "/dev/gpiochip0"\n# active_low = true',
    "keyboard": 'key = "space"\n# port = "/dev/hidg0"',
    "serial": 'port = "/dev/ttyACM0"\n# baud = 9600\npress = "ON\\r\\n"\nrelease = "OFF\\r\\n"',
}

_WHOLE = """\
# brainswitch. Paths are relative to this file; docs/configuration.md has every key.
# `brainswitch doctor --ports` lists the ports, and `brainswitch doctor` tries this file.
version = 1

# Calibrating writes this file.
model = "wearer.model"

# Arm at every start, once the signals are good. Nothing but a person undoes a STOP.
# arm = true
{sources}
# The page for fitting the cap, calibrating and STOP, at http://127.0.0.1:8765/
[console]
# port = 8765
# bind = "0.0.0.0"  # for a tablet on the network, which then needs the token

# One of these for each thing that is switched. Calibration learns their commands.
[[output]]
command = "press"
driver = "{output}"
{keys}
mode = "pulse"  # or "hold", while the attempt lasts, or "latch", until the next one
# pulse_s = 0.3
# deliberate = true  # only a deliberate act works it, as suits a call bell

# Quick presses also come by mistake, about once a minute. So the device dozes, and only a
# deliberate act wakes it: an attempt on each of its beats, or a long look at a target.
[wake]
awake_s = 120

# The beat is on the page. For a wearer with no screen, it can also be on an output of its own.
# [beat]
# driver = "gpio"
# line = 27
# style = "lamp"  # or "buzzer", which is silent until evidence rises

# When the wearer has had no way to act for this long, the page sounds. With the keys of an
# output's driver, a relay of its own calls too.
# [alarm]
# after_s = 60

# The wearer's own off and on: this many presses within this time.
# [sleep]
# command = "press"
# presses = 3
# within_s = 30

# What the device sees and does is recorded, and the oldest is deleted for room.
# [journal]
# quota_mb = 2000
"""


def text(eeg: str, nirs: str, output: str) -> str:
    """A source whose driver is not in its table is left out."""
    sources = "".join(
        f'\n[{name}]\ndriver = "{driver}"\n{keys[driver]}\n'
        for name, driver, keys in (("eeg", eeg, EEG), ("nirs", nirs, NIRS))
        if driver in keys
    )
    return _WHOLE.format(sources=sources, output=output, keys=OUTPUTS[output])
