"""The model file: plain arrays and settings as versioned, checksummed msgpack.

The file is the map `{format, version, crc32, body}`, and `body` is the packed `Model`. Features,
heads and fusion rules are tagged, so new kinds can join without changing old files.
"""

import hashlib
import zlib
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from protocols import arrays
from protocols.errors import BadInput
from protocols.files.disk import read_small, write_whole
from protocols.model.model import Model, Verdict
from protocols.packing import Malformed

__all__ = ["Model", "Verdict", "decode", "digest", "encode", "is_model", "load", "save"]

FORMAT, VERSION = "brainswitch model", 4
MAX_BYTES = 32 << 20


class _Envelope(Struct, frozen=True):
    format: str
    version: int
    crc32: int = 0
    body: bytes = b""


def encode(model: Model) -> bytes:
    body = arrays.pack(model)
    return arrays.pack(_Envelope(FORMAT, VERSION, zlib.crc32(body), body))


def decode(data: bytes, name: str) -> Model:
    try:
        envelope: _Envelope = arrays.unpack(data, _Envelope)
        if envelope.format != FORMAT:
            raise Malformed("it is another kind of file")
        if envelope.version > VERSION:
            raise BadInput(
                f"{name} is a model of version {envelope.version}, which is too new. Update "
                "brainswitch."
            )
        if zlib.crc32(envelope.body) != envelope.crc32 or envelope.version < 1:
            raise Malformed("its checksum is wrong")
        model: Model = arrays.unpack(envelope.body, Model)
    except Malformed as error:
        raise BadInput(
            f"{name} is damaged or is not a model ({str(error).rstrip('.')}). "
            "Check the name, restore the file, or train again."
        ) from error
    return model


def digest(model: Model) -> str:
    """Return the model's SHA-256. A replay uses it to check that it has the live run's model."""
    return hashlib.sha256(arrays.pack(model)).hexdigest()


def save(model: Model, path: Path) -> None:
    write_whole(path, encode(model))


def is_model(path: Path) -> bool:
    """Return whether a file is meant as a model, by its name or by how it begins."""
    if path.suffix.lower() == ".model":
        return True
    with suppress(OSError):  # the code that reads it will report why
        if path.is_file():
            with path.open("rb") as file:
                return file.read(64)[1:].startswith(arrays.pack("format") + arrays.pack(FORMAT))
    return False


def load(path: Path) -> Model:
    data = read_small(path, MAX_BYTES, "a model", "Check the path, or train one")
    return decode(data, str(path))
