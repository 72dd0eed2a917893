"""Whatever a wire carries, its codec reads it or says that the device is at fault."""

import math
import struct
from contextlib import suppress

import numpy as np
import pytest

from firmware_sim.catalogue import AMPLIFIERS, NIRS_DEVICES, RELAY_MODULES
from protocols.errors import DeviceFault
from protocols.messages import RAILED_UV
from protocols.sensors.optodes import from_label
from protocols.wire import fieldtrip, lsl, rda, tmsi
from tests.benchmarks import wire

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NO_CODEC = {"gpio", "serial"}
OVER_LSL = {"nirx", "artinis"}


def test_the_fuzzer_has_every_simulated_devices_codec():
    devices = {name.partition("-")[0] for name in (*AMPLIFIERS, *NIRS_DEVICES, *RELAY_MODULES)}
    assert set(wire.CODECS) == devices - NO_CODEC - OVER_LSL


@pytest.mark.parametrize("name", wire.CODECS)
def test_a_few_wrong_bytes_are_read_or_refused(name):
    (check, seeds), random, read = wire.CODECS[name], np.random.default_rng(0), 0
    for seed in seeds():
        for _ in range(40):
            data = np.frombuffer(seed, np.uint8).copy()
            data[random.integers(len(data), size=2)] = random.choice([0, 0x31, 0x7F, 0xFF], 2)
            with suppress(DeviceFault):
                check(data.tobytes())
                read += 1
    assert read


@pytest.mark.parametrize("rate_hz", [math.nan, math.inf])
def test_a_buffers_rate_that_is_no_number_counts_as_not_stated(rate_hz):
    assert fieldtrip.header(fieldtrip.Header(2, 0, 0, rate_hz).encode()).rate_hz == 0


def test_a_signalling_nan_from_recorder_is_railed():
    counts = np.frombuffer(bytes.fromhex("0100807f"), "<f4").reshape(1, 1)
    sent = rda.encode_start(rda.Start(250.0, ("C3",), (0.1,))) + rda.encode_data(0, counts)
    assert rda.Decoder().feed(sent)[1].values_uv.tolist() == [[RAILED_UV]]


@pytest.mark.parametrize("gain", [math.nan, math.inf, 3e38])
def test_an_amplifiers_absurd_gain_is_refused(gain):
    memory = list(wire.seeds_tmsi())[1]
    with pytest.raises(DeviceFault, match="garbled"):
        tmsi.channels(memory.replace(struct.pack("<f", 0.0715), struct.pack("<f", gain)))


def test_a_delta_block_that_would_take_a_second_to_unpack_is_not_read():
    assert tmsi.Compression.parse([0, 4, 0xFFFF, 0xFFFF]) is None
    assert tmsi.Compression.parse([0, 4, 7, 1]) == (8, (2,))


def test_a_label_with_an_endless_number_is_not_an_error():
    endless = "1" * 5000
    assert lsl.nirs_columns(described(f"S{endless}_D1 760")) == [None]
    assert lsl.nirs_columns(described(f"{endless}-1")) == [None]
    assert from_label(f"S{endless}_D1 760") is None


def described(label):
    channels = f"<channels><channel><label>{label}</label></channel></channels>"
    return lsl.parse(f"<info><channel_count>1</channel_count><desc>{channels}</desc></info>")
