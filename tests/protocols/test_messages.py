import msgpack
import numpy as np
import pytest

from protocols import arrays
from protocols.errors import BadInput
from protocols.files import journal
from protocols.files.tables import as_text
from protocols.messages import EegLayout, Gap, Samples
from protocols.packing import Malformed
from protocols.sensors import channels

LAYOUT = EegLayout(250.0, ("C3", "C4"))


def test_a_message_is_plain_msgpack():
    assert msgpack.unpackb(arrays.pack(Gap("eeg", "why", 3))) == ["Gap", "eeg", "why", 3]


def test_samples_arrive_exact_and_frozen():
    values = np.random.default_rng(0).normal(size=(5, 2)).astype(np.float32)
    received = journal.decode(arrays.pack(Samples(LAYOUT, np.arange(5.0), values)))
    assert received.layout == LAYOUT
    assert np.array_equal(received.values, values)
    assert not received.values.flags.writeable
    with pytest.raises(AttributeError):
        received.lost = 1


@pytest.mark.parametrize(
    "plain",
    [
        ["Gap", "meg", "why"],
        ["Nonsense"],
        [
            "Samples",
            ["EegLayout", 250.0, ["C3"]],
            ["<f8", [1], bytes(8)],
            ["<f4", [2, 1], bytes(8)],
        ],
        ["Samples", ["EegLayout", 250.0, ["C3"]], ["|O", [1], bytes(8)], ["<f4", [1, 1], bytes(4)]],
        ["Samples", ["EegLayout", 250.0, ["C3"]], ["<f8", [2**40], b""], ["<f4", [1, 1], bytes(4)]],
    ],
)
def test_a_message_of_the_wrong_type_is_refused(plain):
    with pytest.raises(Malformed):
        arrays.unpack(msgpack.packb(plain), journal.ANY_ENTRY)


def test_channels_are_found_however_a_vendor_writes_them():
    written = ["Fc3.", "EEG C4-REF", " c3..", "EEG 1"]
    assert channels.columns(["C3", "c4", "FC3", "eeg 1"], written, "channel") == [2, 1, 0, 3]


def test_a_missing_or_doubled_channel_is_named():
    with pytest.raises(BadInput, match="no channel Cz; there are C3, C4"):
        channels.columns(["C3", "Cz"], ["C3", "C4"], "channel")
    with pytest.raises(BadInput, match="More than one channel is called C3"):
        channels.columns(["C3"], ["C3", "c3."], "channel")


def test_a_name_cannot_become_a_formula():
    cells = ["=SUM(A1)", "@x", "-1+1", "-1.5", "left", 3]
    assert list(map(as_text, cells)) == ["'=SUM(A1)", "'@x", "'-1+1", "-1.5", "left", 3]
