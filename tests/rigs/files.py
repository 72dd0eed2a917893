"""Small recordings in other programs' formats, written without any of our code."""

import struct

import h5py
import numpy as np

EEG = np.random.default_rng(0).normal(0, 12, (2000, 8)).round(1)  # 20 s at 100 Hz
CODES = np.zeros(2000)
CODES[200:204], CODES[750:754], CODES[1300:1304] = 1, 2, 1
ONSETS = [(2.0, "1"), (7.5, "2"), (13.0, "1")]  # of the codes
LIGHT = (1 + np.arange(4) / 10 + np.random.default_rng(0).normal(0, 0.01, (600, 4))).round(5)
STIM = np.array([[6.0, 4, 1], [17, 4, 1], [28, 4, 1], [39, 4, 1], [50, 4, 1]])


def onsets(recording):
    return [(round(cue.time_s, 2), cue.name) for cue in recording.markers]


def edf(columns, records=20, pad=b" ", point=".", version=b"0", record_s=1, kind="", notes=None):
    """`columns` maps a label to its unit and values. `notes` has the text of each record's."""
    width = 3 if version[:1] == b"\xff" else 2
    signals, parts = [], []
    for label, (unit, values) in columns.items():
        step, most = (0.1 if unit else 1), (1 << 8 * width - 1) - 8
        digital = np.rint(np.asarray(values) / step).astype("<i4").reshape(records, -1, 1)
        parts.append(digital.view(np.uint8)[:, :, :width].reshape(records, -1))
        end = f"{most * step:.1f}"[:7].rstrip(".").replace(".", point)
        signals.append((label, "", unit, f"-{end}", end, -most, most, "", digital.shape[1], ""))
    if notes:
        padded = b"".join(each.encode().ljust(60, b"\0") for each in notes)
        parts.append(np.frombuffer(padded, np.uint8).reshape(records, 60))
        signals.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 60 // width, ""))
    fields = [("X", 80), ("X", 80), ("01.01.20", 8), ("10.00.00", 8), (256 * len(signals) + 256, 8)]
    fields += [(kind, 44), (records, 8), (record_s, 8), (len(signals), 4)]
    sizes = enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32))
    fields += [(each[at], size) for at, size in sizes for each in signals]
    header = b"".join(str(text).encode("latin-1").ljust(size, pad) for text, size in fields)
    return version.ljust(8, pad) + header + np.hstack(parts).tobytes()


def brainvision(path, markers=(), unit="µV", text=False, vectorized=False, named=None):
    """Three channels of `EEG`, in steps of 0.1."""
    numbers, stem = np.rint(10 * EEG[:, :3]).astype("<i2"), named or path.stem
    if path.suffix == ".ahdr":
        numbers = np.c_[numbers, numbers[:, :1] * 0 + 77]
    table = numbers.T if vectorized else numbers
    if text:
        rows = [
            f"row {n} " * vectorized + " ".join(f"{v},0" for v in r) for n, r in enumerate(table)
        ]
        path.with_suffix(".eeg").write_text("\n".join(["titles", *rows]))
    else:
        path.with_suffix(".eeg").write_bytes(table.tobytes())
    ending = path.suffix.replace("hdr", "mrk")
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={stem}.eeg\nMarkerFile={stem}{ending}\n"
        f"DataFormat={'ASCII' if text else 'BINARY'}\n"
        f"DataOrientation={'VECTORIZED' if vectorized else 'MULTIPLEXED'}\nNumberOfChannels=3\n"
        "DataPoints=2000\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\nSkipColumns={int(vectorized)}\n"
        f"[Channel Infos]\nCh1=C3,,0.1,{unit}\nCh2=Cz,,0.1,{unit}\nCh3=C4,,0.1,{unit}\n",
        "utf-8",
    )
    path.with_suffix(ending).write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        + "".join(f"Mk{number}={each}\n" for number, each in enumerate(markers, 1))
    )
    return path


def snirf(path, blocks=None, group="nirs", **more):
    """Two pairs, 30 and 8 mm long. A block is its values, its times, and which columns it has."""
    with h5py.File(path, "a") as file:
        found = {"metaDataTags/LengthUnit": "mm", "metaDataTags/TimeUnit": "s"}
        found |= {"probe/wavelengths": [760, 850], "probe/sourcePos3D": [[0, 0, 1]]}
        found |= {"probe/detectorPos3D": [[30, 0, 1], [8, 0, 1]]}
        found |= {"stim1/name": "tap", "stim1/data": STIM}
        for n, (values, times, columns) in enumerate(
            blocks or [(LIGHT, np.arange(600) / 10, range(4))], 1
        ):
            found |= {f"data{n}/dataTimeSeries": values, f"data{n}/time": times}
            for number, at in enumerate(columns, 1):
                own = {
                    "sourceIndex": 1,
                    "detectorIndex": at // 2 + 1,
                    "wavelengthIndex": at % 2 + 1,
                }
                for key, value in (own | {"dataType": 1}).items():
                    found[f"data{n}/measurementList{number}/{key}"] = value
        found |= {key.replace("__", "/"): value for key, value in more.items()}
        file.create_group(group).update(found)
    return path


def _chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, kind, rate_hz, channels, stamps_s, rows, ahead_s=0.0):
    """Its computer's clock is `ahead_s` ahead of the recorder's."""
    listed = "".join(
        "<channel>" + "".join(f"<{k}>{v}</{k}>" for k, v in each.items()) + "</channel>"
        for each in channels
    )
    header = (
        f"<info><name>{kind}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{len(channels)}</channel_count>"
        f"<channel_format>{'float32' if rate_hz else 'string'}</channel_format>"
        f"<desc><channels>{listed}</channels></desc></info>"
    )
    samples = b"".join(
        struct.pack("<Bd", 8, stamp_s + ahead_s)
        + (np.float32(row).tobytes() if rate_hz else bytes([1, len(row)]) + row.encode())
        for stamp_s, row in zip(stamps_s, rows, strict=True)
    )
    own = struct.pack("<I", number)
    offsets = (_chunk(4, own + struct.pack("<dd", t + ahead_s, -ahead_s)) for t in (100, 105, 110))
    data = _chunk(3, own + struct.pack("<BI", 4, len(rows)) + samples)
    return _chunk(2, own + header.encode()) + data + b"".join(offsets) + _chunk(6, own + b"<info/>")


def _rows(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


def _table(*lines):
    return "\n".join([*lines, ""])


def mind_monitor(rows=600):
    clock = [f"2026-01-01 10:00:{n / 256:06.3f}" for n in range(rows)]
    body = _rows(clock, [0.4] * rows, *(800 + EEG[:rows, :5]).round(1).T, [1] * rows)
    body.insert(rows // 2 + 1, f"{clock[rows // 2]},,,,,,,,/Marker/1")
    titles = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HSI_TP9,Elements"
    return _table(titles, *body)


def emotiv(rows=600):
    numbers, marks = np.arange(rows), [""] * rows
    marks[64] = "7"
    columns = 1.7e9 + numbers / 128, numbers % 128, *(4200 + EEG[:rows, :2]).round(1).T
    return _table(
        "title:run, sampling rate:eeg_128;mot_64, samples:600",
        "Timestamp,EEG.Counter,EEG.AF3,EEG.Pz,EEG.RawCq,MarkerIndex,MarkerValueInt,CQ.AF3",
        *_rows(*columns, [500] * rows, [m and "1" for m in marks], marks, [4] * rows),
    )


def unicorn(numbers=range(600), titled=True):
    titles = [f"EEG {n}" for n in range(1, 9)]
    titles += [f"{kind} {axis}" for kind in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    titles += ["Battery Level", "Counter", "Validation Indicator"]
    rest = [f"{'0.01,' * 6}80.0,{n + 1},1" for n in numbers]
    return _table(*[",".join(titles)] * titled, *_rows(*EEG[numbers].T, rest))


def openvibe(rows=600):
    events = [",,"] * rows
    events[20], events[40] = "768:786,5.15625:5.16,0:1.5", "769,5.3125,0"
    columns = 5 + np.arange(rows) / 128, np.arange(rows) // 32, *EEG[:rows, :2].T, events
    return _table("Time:128Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration", *_rows(*columns))


def shimadzu(absorbance=False, tasks=("00", "00"), rows=600):
    parts = ["Abs780nm", "Abs830nm"] if absorbance else ["oxyHb", "deoxyHb"]
    marks = ["00\t0Z\t0"] + ["00\t0\t0"] * (rows - 1)
    marks[25], marks[50] = (f"{task}\t1\t1" for task in tasks)
    return _table(
        " [File Information]\t\t [Data Line]\t6\nTotal Points\t600\n(2,1)(2,3)",
        " \t \t \t \tch- 1\tch- 1\tch- 2\tch- 2",
        "\t".join(["Time(sec)", "Task", "Mark", "Count", *parts, *parts]),
        *_rows(np.arange(rows) / 25, marks, *(LIGHT[:rows] - 1).round(5).T, separator="\t"),
    )


def oxysoft(rows=600):
    """As rows of cells, for text or a workbook. It was recorded at 50 Hz, and exported at 10."""
    traces = [f"Rx1 - Tx{n} {kind} (deoxy test)" for n in (1, 2) for kind in ("O2Hb", "HHb")]
    legend = enumerate(["(Sample number)", *traces, "Rx1 - Tx1 tHb (deoxy test)", "(Event)"], 1)
    return [
        ["OxySoft export of:", "deoxy test"],
        ["Datafile sample rate:", 50.0, "Hz"],
        ["Optode distance (mm):", 35.0, 35.0],
        ["Light source wavelengths:"],
        [1, 1, 840, "nm"],
        ["Export sample rate", 10.0, "Hz"],
        [],
        ["Legend"],
        ["Column", "Trace (Measurement)"],
        *map(list, legend),
        [],
        [*range(1, 8)],
        *([n, *LIGHT[n].tolist(), 2.5, *["A1"] * (n == 50)] for n in range(rows)),
    ]


def as_text(rows):
    return _table(*("\t".join(map(str, row)) for row in rows))


def hitachi(mode="3x3", channels=24, rows=60):
    titles = ",".join(f"CH{n}({nm})" for n in range(1, channels + 1) for nm in (695.0, 830.0))
    light = np.tile(LIGHT[:rows], channels)[:, : 2 * channels]
    rest = [f"{3 * (n == 20)},10:00:{n / 10:05.2f},0,0,0" for n in range(rows)]
    return _table(
        f"Header\nFile Version,1.25\nMode,{mode}\nWave[nm],695,830\nWave Length,{titles}",
        "Sampling Period[s],0.1\nData",
        f"Probe1,{titles},Mark,Time,BodyMovement,RemovalMark,PreScan",
        *_rows(range(1, rows + 1), *light.T, rest),
    )
