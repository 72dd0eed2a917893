"""Where the fuzzer starts from for each parser of recordings, and how its input becomes a file."""

import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from protocols.recordings import Hints
from tests.rigs import files
from tests.rigs.files import EEG

_APART = b"\0\0\0"  # between the files of one recording
_BRAINVISION = "a.vhdr", "a.vmrk", "a.eeg"


_EXTREMES = (
    b"",
    b"0",
    b"-1",
    b"nan",
    b"inf",
    b"1e308",
    b"-1e308",
    b"1e-320",
    b"99999999",
    b"9" * 30,
    b"0.5",
    b"x",
)


def with_extreme_numbers(data, chance):
    """Flipping bytes seldom turns a number that is written as text into another, awkward one."""
    for _ in range(chance.randint(1, 3)):
        if found := [*re.finditer(rb"-?\d+(\.\d+)?", data)]:
            number, other = (
                chance.choice(found[: chance.choice((30, None))]),
                chance.choice(_EXTREMES),
            )
            end = number.end() + len(data[number.end() :]) - len(data[number.end() :].lstrip(b" "))
            data = data[: number.start()] + other.ljust(end - number.start()) + data[end:]
    return data


class Kind(NamedTuple):
    seeds: Callable[[], list[bytes]]
    place: Callable[[bytes, Path], tuple[str, Hints]]


def _as_file(name, data, folder):
    (folder / name).write_bytes(data)
    return str(folder / name), Hints(rate_hz=250 if len(data) % 3 == 0 else None)


def _edf():
    columns = {
        "C3": ("uV", EEG[:40, 0]),
        "ECG": ("mV", EEG[:20, 1]),
        "Status": ("", np.arange(40) // 30),
    }
    notes = ["+0\x14\x14\0+0.1\x150.5\x14go\x14", "+5\x14\x14"]
    return [
        files.edf(columns, 2, record_s=0.2, kind="EDF+D", notes=notes),
        files.edf(columns, 2, record_s=0.2, version=b"\xffBIOSEMI"),
    ]


def _tables():
    rows = [
        f"{n}, {'1.5, ' * 11}12:00:00.{4 * n:03}, {1700000000000 + n // 9 * 36}" for n in range(30)
    ]
    plain = [f"{n / 250};{n % 16};{EEG[n, 0]};{n // 20};".replace(".", ",") for n in range(40)]
    texts = [
        "\n".join(["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz", *rows, ""]),
        "\n".join(["time;counter;C3 (uV);marker;", *plain, ""]),
        "\n".join(["t,S1_D1 760,S1_D1 850,Cz", *(f"{n / 10},1.1,1.2,{n}" for n in range(20))]),
        *(
            files.mind_monitor(20),
            files.emotiv(66),
            files.openvibe(42),
            files.unicorn(range(14), False),
        ),
        *(
            files.shimadzu(rows=52),
            files.as_text(files.oxysoft(12)),
            files.hitachi(channels=2, rows=22),
        ),
    ]
    return [text.encode() for text in texts]


def _as_events(data, folder):
    (folder / "events.tsv").write_bytes(data)
    (folder / "cued.edf").write_bytes(files.edf({"C3": ("uV", EEG[:, 0])}))
    return str(folder / "cued.edf"), Hints(events=folder / "events.tsv")


def _brainvision():
    markers = ["New Segment,,1,1,0,20260101100000000000", "Stimulus,S  1,5,1,0"]
    markers += ["New Segment,,11,1,0,20260101100040000000"]
    seeds = []
    with tempfile.TemporaryDirectory() as folder:
        for text in (False, True):
            files.brainvision(Path(folder, _BRAINVISION[0]), markers, text=text)
            header, notes, data = (Path(folder, name).read_bytes() for name in _BRAINVISION)
            seeds.append(
                _APART.join([header, notes, data[:300].rpartition(b"\n")[0] or data[:300]])
            )
    return seeds


def _as_brainvision(data, folder):
    for name, part in zip(_BRAINVISION, [*data.split(_APART, 2), b"", b""], strict=False):
        (folder / name).write_bytes(part)
    return str(folder / _BRAINVISION[0]), Hints()


def _xdf():
    eeg = [{"label": "C3", "type": "EEG", "unit": "uV"}, {"label": "Trig", "type": "Trigger"}]
    nirs = [{"label": f"S1_D1 {nm}"} for nm in (760, 850)]
    stamps_s = 100 + np.arange(12) / 100
    return [
        b"XDF:"
        + files.xdf_stream(1, "EEG", 100, eeg, stamps_s, EEG[:12, :2])
        + files.xdf_stream(2, "EEG", 100, eeg, stamps_s + 1, EEG[:12, :2])
        + files.xdf_stream(3, "NIRS", 100, nirs, stamps_s, files.LIGHT[:12, :2])
        + files.xdf_stream(4, "Markers", 0, [{}], [100.05], ["left"])
    ]


KINDS = {
    "edf": Kind(_edf, partial(_as_file, "a.edf")),
    "tables": Kind(_tables, partial(_as_file, "a.csv")),
    "events": Kind(
        lambda: [b"onset\tduration\ttrial_type\n0.5\t1\tgo\n2.5\tn/a\trest\n"], _as_events
    ),
    "brainvision": Kind(_brainvision, _as_brainvision),
    "xdf": Kind(_xdf, partial(_as_file, "a.xdf")),
}
