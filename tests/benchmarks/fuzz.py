"""Coverage-guided fuzzing of the codecs and of the journal and model readers. It needs atheris.

    python -m tests.benchmarks.fuzz codecs|journal|model [-max_total_time=120]

A crash is any exception but the refusal that the reader promises. libFuzzer also stops on an input
that takes 10 s, or that needs more than 1 GiB. Checksums would turn away nearly every input, so
each input is also tried with a correct one.
"""

import io
import logging
import sys
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["protocols"]):
    from protocols import (
        arrays,
        cyton,
        journal,
        lcus,
        modbus,
        model,
        ninjanirs,
        packing,
        recordings,
    )
    from protocols.errors import BadInput, DeviceFault

SAMPLES = Path(__file__).parents[1] / "samples"


def codecs(data, _):
    decoder, joiner = cyton.Decoder(), cyton.DaisyJoiner()
    packets, grouper = ninjanirs.Decoder(), ninjanirs.Grouper([1, 2])
    size = 1 + sum(data[:1])
    for piece in (data[at : at + size] for at in range(0, len(data), size)):
        joiner.feed(decoder.feed(piece))
        for _, readings in grouper.feed(packets.feed(piece)):
            assert readings[1].intensity(0) >= 0
    lcus.parse_states(data)
    for request in (modbus.read_relays(1, 8), modbus.flash_on(1, 1, 3)):
        for reply in (data, modbus.frame(data)):
            with suppress(DeviceFault):
                modbus.parse_reply(request, reply)


def journals(data, folder):
    header = journal.record(packing.pack(journal.Header(journal.FORMAT, journal.VERSION)))
    with suppress(BadInput):
        list(journal.read_segment(io.BytesIO(data), "fuzz"))
    (path := folder / "fuzz.journal").write_bytes(header + journal.record(data))
    with suppress(BadInput):
        recordings.load(str(path))


def models(data, _):
    envelope = {"format": model.FORMAT, "version": 1, "crc32": zlib.crc32(data), "body": data}
    for file in (data, packing.pack(envelope)):
        with suppress(BadInput):
            model.decode(file, "fuzz")


def seeds(target):
    if target == "codecs":
        yield b"".join(cyton.encode(cyton.Frame(n, (n,) * 8)) for n in range(6))
        readings = (ninjanirs.Reading(1 + n % 2, n // 2, (n,) * 16, 0) for n in range(6))
        yield ninjanirs.encode_status(ninjanirs.Status(ninjanirs.STOP))
        yield b"".join(map(ninjanirs.encode_reading, readings))
        yield from (b"CH1:ON \r\n", b"\x01\x01\x01\x41", b"\x01\x85\x03")
    elif target == "model":
        for path in SAMPLES.glob("*.model"):
            yield path.read_bytes()
            yield packing.unpack(path.read_bytes(), dict)["body"]
    else:
        for path in SAMPLES.glob("*.journal"):
            entries = list(journal.read(path))
            yield path.read_bytes()[:4000]
            yield from (arrays.pack(entries[at : at + 12]) for at in range(2, 200, 12))


def main():
    logging.disable(logging.WARNING)
    target = sys.argv.pop(1)
    check = {"codecs": codecs, "journal": journals, "model": models}[target]
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(seeds(target)):
            Path(corpus, str(number)).write_bytes(seed)
        limits = ["-max_total_time=120", "-timeout=10", "-rss_limit_mb=1024", "-seed=1"]
        atheris.Setup(
            [sys.argv[0], corpus, *limits, *sys.argv[1:]], lambda d: check(d, Path(scratch))
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
