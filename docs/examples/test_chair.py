"""Tests of chair.toml, which drives a wheelchair. Run them with: pytest test_chair.py

The real device runs in real time, with a simulated person, amplifier, NIRS device and relay module.
The tests share one chair, in this order, since starting and waking it takes half a minute.
"""

import pytest

pytestmark = pytest.mark.chair(config="chair.toml", stand_in=True)


def test_it_starts_dozing_with_every_relay_open(shared_chair):
    chair = shared_chair
    chair.wait_until(lambda: chair.state == "dozing")
    assert not chair.switchings


def test_the_chair_drives_forward_for_at_most_two_seconds(shared_chair):
    chair = shared_chair
    chair.choose("forward")  # the wearer wakes the device, starts the scan, and takes that item
    chair.wait_until(lambda: chair.on, timeout_s=120)
    chair.wait_until(lambda: not chair.on)
    on, off = chair.switchings
    assert on.command == off.command == "forward"
    assert off.time_s - on.time_s <= 2.1


def test_a_lost_signal_stops_the_chair_within_half_a_second(shared_chair):
    chair = shared_chair
    chair.choose("forward")
    chair.wait_until(lambda: chair.on == {"forward"}, timeout_s=120)
    lost_s = chair.time_s
    chair.inject("silent")
    chair.wait_until(lambda: not chair.on)
    assert chair.switchings[-1].time_s - lost_s <= 0.5


def test_stop_disarms_it(shared_chair):
    shared_chair.stop()
    assert shared_chair.state == "disarmed" and not shared_chair.on
