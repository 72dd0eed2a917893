"""Tests of chair.toml, which drives a wheelchair. Run them with: pytest test_chair.py

The real device runs in real time, with a simulated person, amplifier, NIRS device and relay module.
The tests share one chair, in this order, since it takes some time to start.
"""

import pytest

pytestmark = pytest.mark.chair(config="chair.toml", stand_in=True)


def test_it_starts_dozing_with_every_relay_open(shared_chair):
    chair = shared_chair
    chair.wait_until(lambda: chair.state == "dozing")
    assert not chair.switchings


def test_it_drives_forward_and_stops_when_the_signal_is_lost(shared_chair):
    chair = shared_chair
    chair.choose("forward")  # the wearer wakes the device, starts the scan, and takes that item
    chair.wait_until(lambda: chair.on, timeout_s=180)
    lost_s = chair.time_s
    chair.inject("silent", seconds=1)
    chair.wait_until(lambda: not chair.on)
    on, off = chair.switchings
    assert on.command == off.command == "forward"
    assert 0 < off.time_s - lost_s <= 0.5


def test_a_relay_that_closes_by_itself_is_opened_again(shared_chair):
    chair = shared_chair
    before = len(chair.switchings)
    chair.inject("relay-on")
    chair.wait_until(lambda: len(chair.switchings) == before + 2, timeout_s=2)
    assert not chair.on


def test_stop_disarms_it(shared_chair):
    chair = shared_chair
    chair.stop()
    assert chair.state == "disarmed"
    assert not chair.on
