"""The guard's real process, with a socket on one side and simulated boards' ptys on the other."""

import signal
import socket
import sys
from contextlib import asynccontextmanager

import pytest
import trio

from firmware_sim.faults import Fault, Faults
from firmware_sim.firmware import Timeline
from firmware_sim.pty import Plug
from firmware_sim.relays import Lcus, Modbus
from protocols import packing
from protocols.guard_link import LEASE_S, Lease, Report, Setup
from protocols.outputs import LcusOutput, ModbusOutput, SerialOutput
from tests.rigs.bench import in_real_time, until

pytestmark = pytest.mark.realtime

RELAY_OUTPUTS = [(Lcus, LcusOutput, {"read_back": True}), (Modbus, ModbusOutput, {})]


class Terminal:
    """The far end of a plain serial output."""

    def __init__(self, *_):
        self.received = b""

    def plugged_in(self, now_s):
        return True

    def receive(self, data, now_s):
        self.received += data

    def send(self, now_s):
        return b""


class Guarded:
    def __init__(self, board, faults, link, process):
        self.board, self.faults, self.link, self.process = board, faults, link, process
        self.reports = []

    async def listen(self):
        unpacker = packing.StreamUnpacker(Report)
        while data := await self.link.recv(4096):
            self.reports += unpacker.feed(data)

    async def lease(self, seconds, press=None, holding=None):
        for _ in range(round(seconds * 10)):
            await self.link.send(packing.pack(Lease(trio.current_time() + LEASE_S, press, holding)))
            press = None
            await trio.sleep(0.1)

    def inject(self, kind, seconds):
        self.faults.add(Fault(kind, trio.current_time(), seconds))

    def switchings(self):
        return [(relay, on) for _, relay, on in self.board.log]


@asynccontextmanager
async def guarded(folder, firmware, kind, *outputs, closed=()):
    timeline, faults, port = Timeline(), Faults(), folder / "port"
    timeline.begin(0.0, leading=True)
    board = firmware(timeline, faults)
    board.closed = set(closed)
    plug, (ours, theirs) = Plug(port, board), socket.socketpair()
    setup = Setup(tuple(kind(port=str(port), **settings) for settings in outputs))
    ours.sendall(packing.pack(setup))
    with theirs:
        command = [sys.executable, "-m", "actors.guard.process", str(theirs.fileno())]
        process = await trio.lowlevel.open_process(command, pass_fds=[theirs.fileno()])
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


@pytest.mark.parametrize(("firmware", "kind", "extra"), RELAY_OUTPUTS)
def test_relays_are_released_at_the_start_and_then_follow_the_lease(
    tmp_path, firmware, kind, extra
):
    async def scenario():
        pulse, hold = {"command": "a", **extra}, {"command": "b", "relay": 2, "mode": "hold"}
        async with guarded(tmp_path, firmware, kind, pulse, hold, closed={1}) as guard:
            await guard.lease(1.0, press="a")
            await guard.lease(1.5, press="b", holding="b")
            await trio.sleep(1)
            assert guard.switchings() == [(1, False), (1, True), (1, False), (2, True), (2, False)]
            _, a, a_end, b, b_end = (clock_s for clock_s, _, _ in guard.board.log)
            assert a_end - a == pytest.approx(0.3, abs=0.15)
            assert b_end - b == pytest.approx(1.75, abs=0.3)
            assert not any(any(report.faults) for report in guard.reports)

    in_real_time(scenario)


@pytest.mark.parametrize("ending", ["socket closed", signal.SIGTERM, signal.SIGINT])
def test_its_last_act_is_all_off(tmp_path, ending):
    async def scenario():
        latch = {"command": "a", "mode": "latch"}
        async with guarded(tmp_path, Lcus, LcusOutput, latch) as guard:
            await guard.lease(0.1, press="a")
            if ending == "socket closed":
                guard.link.shutdown(socket.SHUT_WR)
            else:
                guard.process.send_signal(ending)
            assert await guard.process.wait() == 0
            await trio.sleep(0.1)
            assert guard.switchings() == [(1, True), (1, False)]

    in_real_time(scenario)


def test_a_serial_output_sends_its_text_and_bytes(tmp_path):
    async def scenario():
        go = {"command": "a", "mode": "hold", "press": "vorwärts\n", "release": (0, 255)}
        back = {"command": "b", "press": "B", "release": (0, 255)}
        async with guarded(tmp_path, Terminal, SerialOutput, go, back) as guard:
            await guard.lease(0.5, press="a", holding="a")
            await guard.lease(0.5)
            await guard.lease(0.8, press="b")
            stop = b"\x00\xff"
            assert guard.board.received == stop + "vorwärts\n".encode() + stop + b"B" + stop

    in_real_time(scenario)


def test_a_board_unplugged_while_on_shows_a_fault_and_is_released_when_back(tmp_path):
    async def scenario():
        async with guarded(tmp_path, Lcus, LcusOutput, {"command": "a", "mode": "latch"}) as guard:
            await guard.lease(0.5, press="a")
            guard.inject("relay-unplug", 1.0)
            await guard.lease(0.7)
            assert "unplugged" in guard.reports[-1].faults[0]
            assert guard.board.closed == {1}
            await guard.lease(3.5)
            assert guard.switchings() == [(1, True), (1, False)]
            assert guard.reports[-1].faults == (None,)
            await guard.lease(0.3, press="a")
            assert guard.board.closed == {1}

    in_real_time(scenario)


@pytest.mark.parametrize(("firmware", "kind", "extra"), RELAY_OUTPUTS)
def test_a_board_that_does_not_switch_shows_a_fault(tmp_path, firmware, kind, extra):
    async def scenario():
        latch = {"command": "a", "mode": "latch", **extra}
        async with guarded(tmp_path, firmware, kind, latch) as guard:
            guard.inject("relay-stuck", 1.0)
            await guard.lease(1.5, press="a")
            assert "relay 1 does not switch on" in guard.reports[-1].faults[0]
            assert guard.switchings() == []

    in_real_time(scenario)
