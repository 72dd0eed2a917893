"""The `brainflow` driver's keys, its boards' counters, and what it says of an installation."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from actors.sources.brainflow import remedies
from actors.sources.brainflow.amplifiers import AMPLIFIERS
from actors.sources.brainflow.numbering import Numbering
from device import config
from device.live import preflight
from protocols.errors import BadInput
from tests.rigs.brainflows import needs_brainflow, stand_in

PAGE = Path(__file__).parents[3] / "docs/engineer/brainflow.md"
ADDRESS = "00:55:DA:B0:12:34"
MUSE = {"board": "muse-2", "address": ADDRESS}
GANGLION = {"board": "ganglion", "address": ADDRESS}


@pytest.fixture
def load(tmp_path):
    def load(**keys):
        output = {"command": "press", "driver": "lcus", "port": "/dev/null"}
        tables = {"model": "m", "eeg": {"driver": "brainflow", **keys}, "output": [output]}
        (tmp_path / "a.toml").write_text(tomli_w.dumps(tables))
        return config.load(tmp_path / "a.toml")

    return load


@pytest.mark.parametrize(
    ("keys", "names", "columns"),
    [
        (MUSE | {"board": "Muse S"}, ("TP9", "AF7", "AF8", "TP10"), [0, 1, 2, 3]),
        (
            {"board": "unicorn", "serial_number": "UN-1", "channels": ["C4", "C3"]},
            ("C4", "C3"),
            [3, 1],
        ),
        (GANGLION | {"channels": ["C3", "", "C4"]}, ("C3", "C4"), [0, 2]),
    ],
)
def test_channels_pick_a_headsets_electrodes_or_name_a_boards_inputs(load, keys, names, columns):
    found = load(**keys)
    assert (found.eeg.names, found.eeg.channel_map().columns) == (names, columns)
    assert not found.source_ports


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"board": "muse"}, "unknown amplifier 'muse'. Choose from ganglion, "),
        ({"board": "muse-2"}, "needs its `address` or `serial_number`, or the device might"),
        (MUSE | {"address": "Muse-1234"}, "address must look like"),
        (MUSE | {"port": "/dev/ttyACM0"}, "does not use `port`"),
        (MUSE | {"channels": ["AF7", "C3"]}, "its channels are TP9, AF7, AF8, TP10"),
        ({"board": "unicorn", "address": ADDRESS}, "it takes `serial_number`"),
        ({"board": "brainbit", "address": ADDRESS}, "needs a `port`"),
        (GANGLION, "has 4 inputs. Name their electrodes"),
        (GANGLION | {"channels": list("abcde")}, "has 4 inputs"),
        (GANGLION | {"channels": ["C3", "c3"]}, "each electrode once"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(load, keys, complaint):
    with pytest.raises(BadInput, match=re.escape(complaint)):
        load(**keys)


def pairs(*numbers):
    return np.repeat(numbers, 2).tolist()


@pytest.mark.parametrize(
    ("board", "packages", "lost"),
    [
        ("cyton", [254, 255, 0, 3], 2),
        ("cyton-daisy", [252, 254, 0, 4], 1),
        ("ganglion", [*pairs(199, 200), 0, *pairs(101, 102)], 0),  # firmware 2
        ("ganglion", [*pairs(99, 100), 0, *pairs(1, 4)], 4),
        ("ganglion", pairs(198, 199, 100, 101), 0),  # firmware 3
        ("ganglion", pairs(98, 1), 4),
        ("muse-2", [65535] * 5 + [0] * 12 + [2] * 12, 12),
        ("brainbit", pairs(2046, 2047, 0, 2), 2),
        ("unicorn", [70_000, 70_001, 70_300], 298),
        ("mentalab-8", [7] * 16 + [9] * 16, 0),
    ],
)
def test_only_a_skipped_package_is_a_loss_wherever_a_read_ends(board, packages, lost):
    for cut in range(len(packages)):
        numbering = Numbering(AMPLIFIERS[board].counter)
        numbers = numbering.count(packages[:cut]) + numbering.count(packages[cut:])
        assert (np.diff(numbers) > 0).all() and np.ptp(numbers) + 1 - len(packages) == lost


@needs_brainflow
def test_the_table_agrees_with_brainflows_own():
    from brainflow.board_shim import BoardIds, BoardShim

    for board in AMPLIFIERS.values():
        theirs = BoardShim.get_board_descr(BoardIds[board.constant])
        assert theirs["sampling_rate"] == board.rate_hz and "package_num_channel" in theirs
        assert len(theirs["eeg_channels"]) == len(board.names)
        assert isinstance(board.inputs, int) or theirs["eeg_names"] == ",".join(board.names)


def test_the_manual_lists_every_board():
    assert [
        name for name in AMPLIFIERS if f"`{name}`" not in PAGE.read_text(encoding="utf-8")
    ] == []


def foreign(path):
    """Make it a library for 32-bit x86."""
    data = path.read_bytes()
    path.write_bytes(data[:18] + b"\x03\x00" + data[20:])


@pytest.mark.parametrize(
    ("keys", "library", "spoil", "complaint"),
    [
        (MUSE, "libBoardController.so", foreign, "is for 32-bit x86, .*tools/build.py --ble"),
        (MUSE, "libsimpleble-c.so", Path.unlink, "missing or damaged.*tools/build.py --ble"),
        (MUSE, "libBoardController.so", lambda path: path.write_text(""), "missing or damaged"),
        ({"board": "unicorn", "serial_number": "UN-1"}, "libunicorn.so", foreign, "no source"),
    ],
)
def test_a_library_that_cannot_load_is_refused_before_the_start(
    tmp_path, monkeypatch, load, keys, library, spoil, complaint
):
    package = stand_in(tmp_path, monkeypatch)
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.delitem(sys.modules, "brainflow", raising=False)
    preflight.check_ports(found := load(**keys), ["eeg"])
    spoil(package / "lib" / library)
    with pytest.raises(BadInput, match=complaint):
        preflight.check_ports(found, ["eeg"])


def test_without_the_extra_it_says_how_to_install_it(monkeypatch, load):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(BadInput, match=re.escape("pip install '.[brainflow]'")):
        preflight.check_ports(load(**MUSE), ["eeg"])


@needs_brainflow
def test_a_pieeg_without_spi_says_how_to_switch_it_on(load):
    with pytest.raises(BadInput, match="raspi-config"):
        preflight.check_ports(load(board="pieeg", port="spidev0.0", channels=["C3"]), ["eeg"])


def test_a_system_library_that_is_lacking_is_named_with_its_package():
    error = OSError("libbluetooth.so.3: cannot open shared object file")
    assert "apt install libbluetooth3" in remedies.of_loading(error)
