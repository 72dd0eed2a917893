"""One port's trouble must stay its own. These use ptys, and stand in for what a pty cannot do."""

import os
import threading
import time
from unittest import mock

import pytest
import serial

from actors.guard.drivers.gpio import GpioOutput
from actors.guard.drivers.keyboard import KeyboardOutput
from actors.guard.drivers.lcus import LcusOutput
from actors.guard.drivers.modbus import ModbusOutput
from actors.guard.drivers.plain_serial import SerialOutput
from actors.guard.port import ports_of, release
from protocols.wire import lcus, modbus


@pytest.fixture
def pty():
    ours, theirs = os.openpty()
    os.set_blocking(ours, False)
    yield os.ttyname(theirs), lambda: os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_a_port_that_hangs_in_opening_holds_up_no_other(pty):
    (name, received), real, over = pty, serial.Serial, threading.Event()

    def opening(path, *words, **settings):
        if path == "stuck":
            over.wait()
        return real(path, *words, **settings)

    stuck, healthy = ports_of([LcusOutput(command="a", port=path) for path in ("stuck", name)])
    with mock.patch("serial.Serial", opening):
        release([stuck, healthy], time.monotonic)
    over.set()
    assert received().startswith(2 * lcus.switch(1, False))
    assert (healthy.all_off, stuck.all_off) == (True, False)
    assert "does not open" in stuck.fault


@pytest.mark.parametrize(("locking", "released"), [("first", False), ("later", True)])
def test_only_its_successor_gets_past_a_guard_that_is_stuck_with_the_port(pty, locking, released):
    (port,) = ports_of([LcusOutput(command="a", port=pty[0])], locking)
    with serial.Serial(pty[0], exclusive=True):
        release([port], time.monotonic)
    assert port.all_off == released


def test_a_dead_modbus_unit_does_not_keep_off_from_the_others(pty):
    name, received = pty
    release(
        ports_of([ModbusOutput(command="a", port=name, unit=n) for n in (1, 2)]), time.monotonic
    )
    assert modbus.switch_off(2, 1) in received()


def test_a_press_that_the_receiver_does_not_take_is_a_fault_and_is_discarded(pty):
    (port,) = ports_of([SerialOutput(command="a", port=pty[0], press="GO", release="STOP")])
    while not port.all_off:
        port.serve({}, False, 0.0)
    with (
        mock.patch.object(serial.Serial, "out_waiting", 2),
        mock.patch.object(serial.Serial, "reset_output_buffer") as discard,
    ):
        port.serve({0: 0.3}, False, 0.01)
        assert port.fault is None
        port.serve({}, False, port.due_s(0.01))
        assert "does not take what is sent" in port.fault
        while not discard.called:
            time.sleep(0.001)


def test_the_real_gpiod_takes_our_request_and_a_file_that_is_no_chip_is_a_fault(pty):
    gpiod = pytest.importorskip("gpiod")
    (port,) = ports_of([GpioOutput(command="a", port=pty[0], line=17, active_low=True)])
    with mock.patch("gpiod.request_lines", wraps=gpiod.request_lines) as request:
        release([port], time.monotonic)
    settings = request.call_args.kwargs["config"][17]
    assert (settings.output_value, settings.active_low) == (gpiod.line.Value.INACTIVE, True)
    assert port.fault and not port.all_off


def test_a_keyboard_whose_host_sleeps_is_a_fault_before_any_press(tmp_path):
    os.mkfifo(gadget := tmp_path / "hidg0")
    (port,) = ports_of([KeyboardOutput(command="a", port=str(gadget))])
    while not port.all_off:
        port.serve({}, False, 0.0)
    with mock.patch("select.select", return_value=([], [], [])):
        port.serve({}, False, port.due_s(0.0))
    assert "does not take what is sent" in port.fault
