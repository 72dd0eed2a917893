import pytest

from actors.guard.drivers.lcus import LcusDriver, LcusOutput
from actors.guard.drivers.modbus import ModbusDriver, ModbusOutput
from actors.guard.drivers.plain_serial import SerialOutput, TextDriver
from firmware_sim.faults import Faults
from firmware_sim.relays import Lcus, Listener, Modbus
from firmware_sim.scene import Timeline
from protocols.errors import DeviceFault
from protocols.wire import lcus, modbus


def converse(board, firmware, on, start_s=0.0, seconds=2.0):
    """What the board wrote, and when."""
    written = []
    for millisecond in range(round(1000 * seconds)):
        now_s = start_s + millisecond / 1000
        firmware.plugged_in(now_s)
        if answer := firmware.send(now_s):
            board.receive(answer, now_s)
        if data := board.poll(on, now_s):
            written.append((now_s, data))
            firmware.receive(data, now_s)
    return written


def lcus_board(count=2, **settings):
    outputs = [LcusOutput(command="a", port="p", relay=n + 1, **settings) for n in range(count)]
    return LcusDriver(dict(enumerate(outputs))), Lcus(Timeline(), Faults())


def test_lcus_commands_are_spaced_with_off_first_and_repeated():
    board, firmware = lcus_board()
    converse(board, firmware, {1: 9.0}, seconds=0.5)
    times_s, commands = zip(*converse(board, firmware, {0: 9.0}, 0.5, 0.4), strict=True)
    assert commands == (lcus.switch(2, False), lcus.switch(1, True), lcus.switch(2, False))
    assert min(times_s[1] - times_s[0], times_s[2] - times_s[1]) >= 0.02 - 1e-9


def test_eight_lcus_relays_are_all_released_within_the_time_that_the_lease_leaves():
    board, firmware = lcus_board(8)
    converse(board, firmware, dict.fromkeys(range(8), 9.0))
    assert len(firmware.closed) == 8
    converse(board, firmware, {}, start_s=2.0, seconds=0.17)
    assert not firmware.closed


@pytest.mark.parametrize("answers", ["text", "bytes"])
def test_lcus_read_back_notices_a_relay_that_closes_by_itself(answers):
    board, firmware = lcus_board(read_back=True)
    firmware.answers = answers
    converse(board, firmware, {})
    assert board.is_off(0)
    firmware.closed.add(2)
    with pytest.raises(DeviceFault, match="relay 2 does not switch off"):
        converse(board, firmware, {}, start_s=2.0)


def test_lcus_read_back_from_a_board_that_cannot_says_so():
    board, firmware = lcus_board(read_back=True)
    firmware.answers = "nothing"
    with pytest.raises(DeviceFault, match="some modules cannot read back"):
        converse(board, firmware, {})


def test_a_modbus_relay_opens_by_itself_when_nothing_more_is_sent():
    board = ModbusDriver({0: ModbusOutput(command="a", port="p", relay=3)})
    firmware = Modbus(Timeline(), Faults())
    converse(board, firmware, {}, seconds=1.0)
    converse(board, firmware, {0: 1.3}, start_s=1.0, seconds=0.05)
    assert firmware.closed == {3}
    firmware.plugged_in(1.31)
    assert not firmware.closed


def test_a_silent_modbus_unit_is_a_fault():
    board = ModbusDriver({0: ModbusOutput(command="a", port="p", unit=7)})
    with pytest.raises(DeviceFault, match="unit 7 does not answer"):
        converse(board, Modbus(Timeline(), Faults()), {})


@pytest.mark.parametrize("stop", [False, True])
def test_a_relay_that_a_glitch_closes_opens_within_a_second_or_at_a_stop(stop):
    board, firmware = lcus_board()
    converse(board, firmware, {0: 9.0}, seconds=1.2)
    firmware.glitch(2, 1.2)
    if stop:
        board.repeat_off()
    converse(board, firmware, {0: 9.0}, start_s=1.2, seconds=0.05 if stop else 1.0)
    assert [(relay, on) for _, relay, on in firmware.log] == [(1, True), (2, True), (2, False)]


@pytest.mark.parametrize(("repeat", "count"), [(False, 1), (True, 4)])
def test_a_serial_release_is_repeated_only_where_that_is_said_to_be_harmless(repeat, count):
    output = SerialOutput(command="a", port="p", press="+1\n", release="-1\n", repeat=repeat)
    written = converse(TextDriver({0: output}), Listener(Timeline(), Faults()), {}, seconds=3.5)
    assert [data for _, data in written] == [b"-1\n"] * count


@pytest.mark.parametrize("order", ["big", "little"])
def test_relay_12_of_32_is_read_back_rightly_in_either_byte_order(order):
    class Stuck(Modbus):
        def receive(self, data, now_s):
            first, count = int.from_bytes(data[2:4]), int.from_bytes(data[4:6])
            if data[1] != modbus.READ_COILS:
                self._output += data
                return
            states = (1 << 11 >> first & (1 << count) - 1).to_bytes((count + 7) // 8, order)
            self._output += modbus.frame(bytes([*data[:2], len(states), *states]))

    def board(*relays):
        return ModbusDriver({n: ModbusOutput(command="a", port="p", relay=n) for n in relays})

    converse(others := board(4, 20, 32), Stuck(Timeline(), Faults()), {})
    assert all(map(others.is_off, (4, 20, 32)))
    with pytest.raises(DeviceFault, match="relay 12 does not switch off"):
        converse(board(12, 32), Stuck(Timeline(), Faults()), {})
