"""Configurations as an engineer writes them, whose ports and servers do not exist here."""

FLICKER = """
model = "wearer.model"
state = "kept/state"

[eeg]
driver = "cyton"
port = "/dev/serial/by-id/amplifier"
channels = ["PO4", "", "PO8", "PO7", "POz", "PO3", "O2", "O1", "Oz"]

[console]
lamps = true
bind = "0.0.0.0"
token = "the-engineers-own-secret-key"

[journal]
folder = "kept/journal"
"""

# Each pair has another source and detector than its name says.
OPTODES = """
[nirs]
driver = "ninjanirs"
port = "/dev/serial/by-id/optodes"
pairs = [
  { name = "S2_D6", source = 7, detector = 1, distance_mm = 10 },
  { name = "S1_D1", source = 4, detector = 12, distance_mm = 35 },
  { name = "S1_D2", source = 4, detector = 11, distance_mm = 30 },
  { name = "S1_D3", source = 4, detector = 10, distance_mm = 10 },
  { name = "S2_D4", source = 7, detector = 3, distance_mm = 35 },
  { name = "S2_D5", source = 7, detector = 2, distance_mm = 30 },
]
"""

EVERY_OUTPUT = """
[[output]]
command = "13Hz"
driver = "modbus"
port = "/dev/serial/by-id/bus"
unit = 7
relay = 12
mode = "latch"

[[output]]
command = "17Hz"
driver = "modbus"
port = "/dev/serial/by-id/bus"
relay = 2

[[output]]
command = "17Hz"
driver = "serial"
port = "/dev/serial/by-id/door"
press = [0xFF, 0x01]
release = "shut\\r\\n"

[[output]]
command = "17Hz"
driver = "gpio"
line = 300
active_low = true

[[output]]
command = "17Hz"
driver = "keyboard"
key = "ctrl+space"

[[output]]
command = "21Hz"
driver = "http"
url = "https://carer:secret@home.invalid:8123/api/webhook/front door?x=1"

[[output]]
command = "21Hz"
driver = "mqtt"
host = "broker.invalid"
tls = true
topic = "home/door"
payload = "OPEN"

[[output]]
command = "21Hz"
driver = "speech"
program = ["./say-it"]
text = "Öffne die Tür"

[alarm]
driver = "numato"
port = "/dev/serial/by-id/bell"
relay = 11
after_s = 12
also = [{ driver = "mqtt", host = "broker.invalid", tls = true }]
"""

ONE_LATCH = """
[[output]]
command = "17Hz"
driver = "lcus"
port = "/dev/serial/by-id/relays"
relay = 5
mode = "latch"
"""


def chair(folder, *parts, model=None):
    """Write a configuration, and its model if there is one, into a folder of their own."""
    (folder / "own").mkdir()
    (path := folder / "own/chair.toml").write_text("".join(parts), encoding="utf-8")
    if model:
        path.with_name("wearer.model").write_bytes(model.read_bytes())
    return path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
