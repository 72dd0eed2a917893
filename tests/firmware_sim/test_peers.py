"""Programs that other people wrote read our simulated devices, and are read by our drivers."""

import asyncio
import os
import select
import struct
import threading
import time
from functools import partial
from pathlib import Path

import minimalmodbus
import numpy as np
import pytest
import trio

from actors.guard.drivers.modbus import ModbusOutput
from actors.guard.port import ports_of
from actors.sources.drivers.fieldtrip import FieldTripEeg
from actors.sources.drivers.lsl import LslEeg
from firmware_sim.faults import Faults
from firmware_sim.rig import Rig
from protocols.messages import EegLayout, Samples
from protocols.wire import fieldtrip
from tests.rigs.bench import in_real_time
from tests.rigs.confined import confined
from tests.rigs.listening import STEADY_UV, Clockwork, listen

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
        return data[1 : count + 1].T - rig.instruments["eeg"].offsets_uv[:count]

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


def test_a_pymodbus_board_with_no_timer_is_a_fault_and_its_relay_stays_open():
    from pymodbus.server import ModbusSerialServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    (ours, our_end), (theirs, their_end) = os.openpty(), os.openpty()
    bits = [SimData(0, count=16, values=False, datatype=DataType.BITS)]
    words = [SimData(0, datatype=DataType.REGISTERS)]
    (port,) = ports_of([ModbusOutput(command="go", port=os.ttyname(our_end))])

    async def scenario():
        server = ModbusSerialServer(
            SimDevice(1, (bits, bits, words, words)), port=os.ttyname(their_end)
        )
        await server.serve_forever(background=True)
        was_off, end_s = False, time.monotonic() + 10
        while not (was_off and port.fault) and time.monotonic() < end_s:
            await asyncio.sleep(0.005)
            readable = select.select([ours, theirs, port.descriptor or ours], [], [], 0)[0]
            for end in {ours, theirs} & set(readable):
                os.write(ours + theirs - end, os.read(end, 256))
            was_off = was_off or (port.all_off and not port.fault)
            port.serve({0: end_s} if was_off else {}, port.descriptor in readable, time.monotonic())
        await server.shutdown()

    asyncio.run(scenario())
    assert "may not have timed relays" in port.fault


def eegsynth():
    return pytest.importorskip("lib.FieldTrip", reason="`make test` installs eegsynth")


def test_eegsynths_client_reads_the_simulated_buffer(tmp_path):
    rig, theirs = Rig(tmp_path, Clockwork("eeg"), Faults(), eeg="fieldtrip"), eegsynth().Client()

    def client():
        theirs.connect(*rig.plugs["eeg"].keys.values())
        assert theirs.wait(500, fieldtrip.ANY, 5000)[0] > 500
        return theirs.getHeader(), theirs.getData([250, 251]), theirs.getEvents()

    header, data, (event,) = beside(rig, client)
    assert (header.labels, header.fSample) == (["C3", "C4"], 250)
    assert data / 2 == pytest.approx(np.array([[200, STEADY_UV], [200.8, STEADY_UV]]))
    assert (event.sample, event.duration) == (pytest.approx(375, abs=1), 500)


def test_our_driver_reads_eegsynths_server():
    server, writer, over = eegsynth().Server(), eegsynth().Client(), threading.Event()
    server.timeout = 0.01
    server.connect("127.0.0.1", 0)
    (listening,) = server.sel.get_map().values()
    port = listening.fileobj.getsockname()[1]

    def serve():
        while not over.is_set():
            server.loop()

    async def write():
        for number in range(0, 5000, 10):
            body = fieldtrip.encode_data(np.outer(number + np.arange(10), [1, -1]))
            writer.sendRaw(fieldtrip.Message(0x102, body).encode())
            await trio.sleep(0.04)

    threading.Thread(target=serve, daemon=True).start()
    writer.connect("127.0.0.1", port)
    writer.sendRequest(0x101, struct.pack("<3IfII", 2, 0, 0, 250, 9, 0))
    writer.receiveResponse()
    settings = FieldTripEeg("mV", port=port, channels=("C3", "C4"))
    heard = in_real_time(listen, settings, "eeg", lambda heard: len(heard) > 15, write)
    over.set()
    values = np.concatenate([message.values for message in heard if isinstance(message, Samples)])
    assert len(values) > 100 and (np.diff(values, axis=0) == (1000, -1000)).all()


def both_ways_with_mne_lsl(folder):
    rig = Rig(Path(folder), Clockwork("eeg"), Faults(), eeg="lsl")

    def client():
        from mne_lsl import lsl

        inlet = lsl.StreamInlet(lsl.resolve_streams(5, name="SimulatedEEG")[0])
        inlet.open_stream(5)
        assert inlet.get_sinfo().get_channel_names() == ["C3", "C4"]
        assert inlet.pull_sample(5)[0][1] == pytest.approx(STEADY_UV)
        info = lsl.StreamInfo("Theirs", "EEG", 2, 100, "float32", "theirs")
        info.set_channel_names(["O1", "O2"])
        info.set_channel_units(["volts", "volts"])
        outlet = lsl.StreamOutlet(info)

        async def write(late_s=0.0):
            while True:
                outlet.push_chunk(
                    np.tile(np.float32([1e-5, 2e-5]), (5, 1)), lsl.local_clock() - late_s
                )
                await trio.sleep(0.05)

        settings = LslEeg("theirs", channels=("o2",))
        heard = trio.from_thread.run(
            listen, settings, "eeg", lambda h: isinstance(h[-1], Samples), write
        )
        assert heard[-1].values == pytest.approx(20)
        late = partial(write, late_s=2.5)
        (gap,) = trio.from_thread.run(listen, settings, "eeg", lambda _: True, late)
        assert "come too late" in gap.reason

    beside(rig, client)


@pytest.mark.long
def test_mne_lsl_reads_the_simulator_and_our_driver_reads_mne_lsl(tmp_path):
    confined(both_ways_with_mne_lsl, tmp_path)
