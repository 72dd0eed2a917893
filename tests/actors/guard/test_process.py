"""The guard's real process, with a socket on one side and simulated boards' ptys on the other."""

import os
import signal
import socket
import sys
from contextlib import asynccontextmanager

import msgspec
import numpy as np
import pytest
import trio

from actors.guard.drivers import AnyOutput
from actors.guard.setup import Setup, Wired
from firmware_sim import stand_in
from firmware_sim.catalogue import RELAY_MODULES
from firmware_sim.faults import Fault, Faults
from firmware_sim.pty import Plug
from firmware_sim.scene import Timeline
from protocols import packing
from protocols.ipc.guard_link import Lease, Report
from protocols.release_budget import LEASE_S
from tests.rigs.bench import in_own_process, in_real_time, until
from tests.rigs.sweeps import sweep

pytestmark = pytest.mark.realtime


class Guarded:
    def __init__(self, board, faults, link, process):
        self.board, self.faults, self.link, self.process = board, faults, link, process
        self.reports = []

    async def listen(self):
        unpacker = packing.StreamUnpacker(Report)
        while data := await self.link.recv(4096):
            self.reports += unpacker.feed(data)

    async def lease(self, seconds, press=None, holding=None):
        """Returns when it began and when it runs out, as a busy computer stretches it."""
        begun_s = trio.current_time()
        for _ in range(round(seconds * 10)):
            lease, press = Lease(until_s := trio.current_time() + LEASE_S, press, holding), None
            await self.link.send(packing.pack(lease))
            await trio.sleep(0.1)
        return begun_s, until_s

    def inject(self, kind, seconds):
        self.faults.add(Fault(kind, trio.current_time(), seconds))

    def switchings(self):
        return [(relay, on) for _, relay, on in self.board.log]


@asynccontextmanager
async def guarded(folder, driver, *outputs, closed=()):
    """The outputs are on the relays 1, 2 and so on."""
    timeline, faults, port = Timeline(), Faults(), folder / "port"
    timeline.begin(0.0, leading=True)
    board = RELAY_MODULES[driver](timeline, faults)
    board.closed = set(closed)
    plug, (ours, theirs) = Plug(port, board), socket.socketpair()
    shared = {"driver": driver, "port": str(port)} | (
        {"read_back": True} if driver == "lcus" else {}
    )
    tables = [shared | board.table(relay) | own for relay, own in enumerate(outputs, 1)]
    ours.sendall(packing.pack(Setup(tuple(map(Wired, msgspec.convert(tables, list[AnyOutput]))))))
    with theirs:
        process = await trio.lowlevel.open_process(
            [sys.executable, "-m", "actors.guard.process", str(theirs.fileno())],
            pass_fds=[theirs.fileno()],
            env=os.environ | {"PYTHONPATH": stand_in.__path__[0]},
        )
    async with trio.open_nursery() as nursery:
        guard = Guarded(board, faults, trio.socket.from_stdlib_socket(ours), process)
        nursery.start_soon(plug.run)
        nursery.start_soon(guard.listen)
        try:
            await until(lambda: guard.reports, 20, "the guard's start")
            await trio.sleep(1)  # the off-time after a start
            yield guard
        finally:
            nursery.cancel_scope.cancel()
            process.kill()
    plug.unplug()


async def contract(folder, driver):
    """Off at the start; the three modes; off with the lease, after a fault, and at the end."""
    modes = ({"command": mode, "mode": mode} for mode in ("pulse", "hold", "latch"))
    async with guarded(folder, driver, *modes, closed={1}) as guard:
        await guard.lease(0.6, press="pulse")
        held_s, _ = await guard.lease(0.8, press="hold", holding="hold")
        on_s, _ = await guard.lease(0.8, press="latch")
        off_s, _ = await guard.lease(0.6, press="latch")
        again_s, end_s = await guard.lease(0.5, press="latch")
        await trio.sleep(0.7)
        log, meant_s = list(guard.board.log), [0.3, on_s - held_s, off_s - on_s, end_s - again_s]
        assert not any(any(report.faults) for report in guard.reports)

        await guard.lease(0.3, press="latch")
        guard.inject("relay-unplug", 1.2)
        await guard.lease(1.2)
        assert "unplugged" in guard.reports[-1].faults[2]
        assert not any(guard.reports[-1].on)
        await guard.lease(1.0, press="pulse")
        assert guard.switchings()[-2:] == [(3, True), (3, False)]
        await until(lambda: not any(guard.reports[-1].faults), 5, "the recovery")
        await trio.sleep(0.4)
        await guard.lease(0.3, press="latch")
        assert guard.board.closed == {3}
        guard.link.shutdown(socket.SHUT_WR)
        assert await guard.process.wait() == 0
        await until(lambda: not guard.board.closed, 1, "the last release")
    return log, meant_s


@pytest.mark.parametrize("driver", sweep(RELAY_MODULES, "lcus", "modbus"))
def test_every_output_keeps_the_contract(tmp_path, driver):
    log, meant_s = in_own_process(contract, tmp_path, driver)
    assert [(relay, on) for _, relay, on in log[:2]] == [(1, False), (1, True)]
    times_s = [clock_s for clock_s, _, _ in sorted(log[1:], key=lambda line: line.relay)]
    assert np.diff(times_s)[::2] == pytest.approx(meant_s, abs=0.2)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_after_a_signal_its_last_act_is_all_off(tmp_path, ending):
    async def scenario():
        async with guarded(tmp_path, "lcus", {"command": "a", "mode": "latch"}) as guard:
            await guard.lease(0.3, press="a")
            assert guard.board.closed == {1}
            guard.process.send_signal(ending)
            assert await guard.process.wait() == 0
            await until(lambda: not guard.board.closed, 1, "the release")

    in_real_time(scenario)


@pytest.mark.parametrize("driver", ["lcus", "modbus", "numato"])
def test_a_board_that_does_not_switch_shows_a_fault(tmp_path, driver):
    async def scenario():
        async with guarded(tmp_path, driver, {"command": "a", "mode": "latch"}) as guard:
            guard.inject("relay-stuck", 1.0)
            await guard.lease(1.5, press="a")
            assert "does not switch on" in guard.reports[-1].faults[0]
            assert guard.switchings() == []

    in_real_time(scenario)
