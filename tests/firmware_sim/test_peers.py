"""Clients that other people wrote read our simulated boards."""

import minimalmodbus
import numpy as np
import pytest
import trio

from firmware_sim.faults import Faults
from firmware_sim.rig import Rig
from protocols.messages import EegLayout
from tests.rigs.bench import in_real_time

pytestmark = pytest.mark.realtime


class Ramps:
    """Channel n reads 100 n microvolts, and rises by n for each sample."""

    nirs_layout, end_s = None, 100.0

    def __init__(self, count):
        self.eeg_layout = EegLayout(250.0, tuple(map(str, range(count))))
        self._numbers = np.arange(1, count + 1)

    def eeg(self, times_s):
        return np.outer(100 + 250 * times_s, self._numbers)

    def intents(self, until_s):
        return []


def beside(rig, client):
    async def scenario():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(rig.run)
            result = await trio.to_thread.run_sync(client)
            nursery.cancel_scope.cancel()
        return result

    with rig:
        return in_real_time(scenario)


@pytest.mark.parametrize(("board_id", "count"), [(0, 8), (2, 16)], ids=["cyton", "daisy"])
def test_brainflow_gets_the_values_that_were_sent(tmp_path, board_id, count):
    shim = pytest.importorskip("brainflow.board_shim", reason="BrainFlow runs only on x86-64")
    rig = Rig(tmp_path, Ramps(count), Faults())

    def client():
        parameters = shim.BrainFlowInputParams()
        parameters.serial_port = str((tmp_path / "eeg.port").readlink())
        board = shim.BoardShim(board_id, parameters)
        board.prepare_session()
        board.start_stream()
        trio.from_thread.run(trio.sleep, 2)
        data = board.get_board_data()
        board.release_session()
        return data[1 : count + 1].T - rig.boards["eeg"].offsets_uv[:count]

    received, numbers = beside(rig, client), np.arange(1, count + 1)
    assert len(received) > 200
    rows = np.arange(len(received))[:, None]
    if count == 16:  # means of two conversions, the Daisy's half being one older
        rows = 2 * rows + np.where(numbers > 8, -0.5, 0.5)
    assert received[1:] == pytest.approx(((100 + rows) * numbers)[1:], abs=0.04)


def test_minimalmodbus_switches_flashes_and_reads_the_relays(tmp_path):
    rig = Rig(tmp_path, Ramps(1), Faults(), relay="modbus")

    def client():
        board = minimalmodbus.Instrument(str(tmp_path / "relay.port"), 1)
        board.serial.timeout = 1
        board.write_bit(6, 1)
        board._perform_command(5, bytes.fromhex("02000007"))
        during = board.read_bits(0, 8, functioncode=1)
        trio.from_thread.run(trio.sleep, 1)
        return during, board.read_bits(0, 8, functioncode=1)

    assert beside(rig, client) == ([1, 0, 0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 0, 1, 0])
