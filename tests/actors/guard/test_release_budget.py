"""The waits behind the promise add up, and the drivers keep to their part of it."""

import msgspec
import pytest

from actors.guard.drivers import OUTPUTS
from firmware_sim.catalogue import RELAY_MODULES
from firmware_sim.faults import Faults
from firmware_sim.scene import Timeline
from protocols import release_budget
from protocols.errors import DeviceFault


@pytest.mark.parametrize("case", release_budget.WORST_CASES_S)
def test_every_chain_of_waits_ends_within_half_a_second(case):
    assert release_budget.WORST_CASES_S[case] <= release_budget.PROMISE_S == 0.5


@pytest.mark.parametrize("driver", [name for name in OUTPUTS if name != "gpio"])  # it has no wire
@pytest.mark.parametrize("ends_s", [2.0, 2.03, 2.11, 2.5])
def test_a_board_that_falls_silent_keeps_off_waiting_no_longer_than_its_share(driver, ends_s):
    """After a fault the guard starts over at once, with "all off"."""
    hardware = RELAY_MODULES[driver](Timeline(), Faults())
    table = {"command": "a", "driver": driver, "port": "p"} | hardware.table(1)
    board, now_s = OUTPUTS[driver].driver({0: msgspec.convert(table, OUTPUTS[driver])}), 0.0
    while now_s < ends_s - 0.002:
        hardware.receive(board.poll({0: now_s + 0.3} if now_s > 1 else {}, now_s), now_s)
        board.receive(hardware.send(now_s), now_s)
        now_s += 0.002
    assert hardware.closed == {1}
    board.poll({0: now_s + 1}, now_s)  # any request in this is never answered
    try:
        while hardware.closed:
            assert now_s <= ends_s + release_budget.DRIVER_BUSY_S + 0.004
            hardware.receive(board.poll({}, now_s), now_s)
            now_s += 0.002
    except DeviceFault as fault:
        assert "does not answer" in str(fault)
