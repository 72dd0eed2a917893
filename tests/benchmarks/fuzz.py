"""Coverage-guided fuzzing of the codecs and of every reader. It needs atheris.

    python -m tests.benchmarks.fuzz codecs|journal|model|recordings [-max_total_time=120]

`codecs` is all that `wire.py` lists. The name of one, such as `tmsi`, fuzzes it alone.
`recordings` is all of `recording_seeds.py`, and again a name such as `edf` is that one alone.

A crash is any exception but the refusal that the reader promises. libFuzzer also stops on an input
that takes 10 s, or that needs more than 1 GiB. Checksums would turn away nearly every input, so
each input is also tried with a correct one.
"""

import io
import logging
import random
import sys
import tempfile
import warnings
import zlib
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["protocols", "actors"]):
    from protocols import arrays, model, packing, recordings
    from protocols.errors import BadInput, DeviceFault
    from protocols.files import journal
    from protocols.recordings.export import write_edf
    from protocols.recordings.formats import brainvision, edf, xdf  # noqa: F401
    from protocols.recordings.tables import table  # noqa: F401
    from tests.benchmarks import recording_seeds
    from tests.benchmarks.wire import CODECS

SAMPLES = Path(__file__).parents[1] / "samples"
# atheris never frees the result of a comparison, and a model's checks compare whole arrays. That
# costs 1 KiB for each input, so a longer run would reach the memory limit with no fault of ours.
# To try more inputs, run it again with another `-seed`.
MODEL_INPUTS = 500_000


def codecs(names, data, _):
    """The first byte picks the codec."""
    check, _ = CODECS[names[sum(data[:1]) % len(names)]]
    with suppress(DeviceFault):
        check(data[1:])


def codec_seeds(names):
    return [bytes([at]) + seed for at, name in enumerate(names) for seed in CODECS[name][1]()]


def journals(data, folder):
    header = journal.record(packing.pack(journal.Header(journal.FORMAT, journal.VERSION)))
    with suppress(BadInput):
        list(journal.read_segment(io.BytesIO(data), "fuzz"))
    (path := folder / "fuzz.journal").write_bytes(header + journal.record(data))
    with suppress(BadInput):
        recordings.load(str(path))


def files(names, data, folder):
    """The first byte picks the format. What is read must also play, and export."""
    kind = recording_seeds.KINDS[names[sum(data[:1]) % len(names)]]
    with suppress(BadInput):
        recording = recordings.load(*kind.place(data[1:], folder))
        for stream in filter(None, (recording.eeg, recording.nirs)):
            list(islice(stream.messages(10.0), 100))
        if (eeg := recording.eeg) and eeg.seconds * eeg.layout.rate_hz < 1e5:
            write_edf(folder / "out.edf", eeg, recording.markers)


def mutated(data, most, seed):
    chance = random.Random(seed)
    if chance.random() < 0.5:
        return atheris.Mutate(data, most)
    return (data[:1] + recording_seeds.with_extreme_numbers(data[1:], chance))[:most]


def file_seeds(names):
    kinds = (recording_seeds.KINDS[name] for name in names)
    return [bytes([at]) + seed for at, kind in enumerate(kinds) for seed in kind.seeds()]


def models(data, _):
    envelope = {"format": model.FORMAT, "version": 1, "crc32": zlib.crc32(data), "body": data}
    for file in (data, packing.pack(envelope)):
        with suppress(BadInput):
            model.decode(file, "fuzz")


def seeds(target):
    if target == "model":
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
    warnings.simplefilter("error", RuntimeWarning)
    target, more = sys.argv.pop(1), {}
    if check := {"journal": journals, "model": models}.get(target):
        first = seeds(target)
    elif target in ("recordings", *recording_seeds.KINDS):
        names = list(recording_seeds.KINDS) if target == "recordings" else [target]
        check, first = partial(files, names), file_seeds(names)
        more = {"custom_mutator": mutated}
    else:
        names = list(CODECS) if target == "codecs" else [target]
        check, first = partial(codecs, names), codec_seeds(names)
    with tempfile.TemporaryDirectory() as corpus, tempfile.TemporaryDirectory() as scratch:
        for number, seed in enumerate(first):
            Path(corpus, str(number)).write_bytes(seed)
        limits = ["-max_total_time=120", "-timeout=10", "-rss_limit_mb=1024", "-seed=1"]
        if target == "model":
            limits.append(f"-runs={MODEL_INPUTS}")
        atheris.Setup(
            [sys.argv[0], corpus, *limits, *sys.argv[1:]], lambda d: check(d, Path(scratch)), **more
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
