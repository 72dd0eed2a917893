"""The simulated output modules take on the outputs of a configuration."""

from firmware_sim.faults import Faults
from firmware_sim.relays import Listener, Modbus, Tablet
from firmware_sim.scene import Timeline
from protocols.wire import keyboard, modbus


def log_of(kind, outputs, *pieces):
    module = kind(Timeline(), Faults(), outputs)
    for piece in pieces:
        module.receive(piece, 0.0)
    return [(module.relays.index(relay), on) for _, relay, on in module.log]


def test_only_the_modbus_units_that_are_named_answer():
    outputs = [{"unit": 2, "relay": 1}, {"unit": 9, "relay": 1}]
    assert log_of(Modbus, outputs, modbus.flash_on(9, 1, 5)) == [(1, True)]
    bus = Modbus(Timeline(), Faults(), outputs)
    bus.receive(modbus.flash_on(1, 1, 5), 0.0)
    assert not bus.log and not bus.send(0.0)


def test_a_chord_is_not_also_its_plain_key():
    outputs = [{"key": "a"}, {"key": "ctrl+a"}]
    reports = map(keyboard.report, (["ctrl+a"], ["a"], []))
    assert log_of(Tablet, outputs, *reports) == [(1, True), (1, False), (0, True), (0, False)]


def test_a_serial_device_knows_shared_releases_and_bytes_that_come_one_by_one():
    outputs = [
        {"press": "go", "release": "stop"},
        {"press": "back", "release": "stop"},
        {"press": [7], "release": ""},
    ]
    pieces = (bytes([byte]) for byte in b"stop?back stop\x07")
    assert log_of(Listener, outputs, *pieces) == [(1, True), (1, False), (2, True), (2, False)]


def test_a_press_that_is_also_a_release_switches_nothing_on():
    outputs = [{"press": "on", "release": "off"}, {"press": "off", "release": ""}]
    assert log_of(Listener, outputs, b"off", b"on", b"off") == [(0, True), (0, False)]
