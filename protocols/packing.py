"""Typed structs to msgpack and back.

msgspec writes the bytes and checks the types. What comes from outside is parsed by msgpack, which
bounds every declared size. The guard uses this module, so it knows nothing of numpy:
`protocols.arrays` adds arrays to it.
"""

from collections.abc import Callable
from typing import Any

import msgpack
import msgspec

Hook = Callable[..., Any] | None  # converts what msgspec does not know
Upgrade = Callable[[Any], Any] | None  # converts the plain values of an older format


class Malformed(Exception):
    """Bytes that are not msgpack, or not of the expected type."""


def pack(value: object, hook: Hook = None) -> bytes:
    """Encode `value` as msgpack."""
    return msgspec.msgpack.encode(value, enc_hook=hook)


def unpack(data: bytes, kind: Any, hook: Hook = None, upgrade: Upgrade = None) -> Any:
    """Decode `data` as the type `kind`. No declared size may exceed the length of `data`."""
    try:
        plain = msgpack.unpackb(data)
        plain = upgrade(plain) if upgrade else plain
        return msgspec.convert(plain, kind, builtin_types=(bytes,), dec_hook=hook)
    except msgpack.ExtraData as error:
        raise Malformed("it is not msgpack") from error
    except (ValueError, msgpack.UnpackException, msgspec.ValidationError) as error:
        raise Malformed(str(error) or type(error).__name__) from error


class StreamUnpacker:
    """A decoder of messages that arrive in arbitrary pieces. It holds at most a mebibyte."""

    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self._unpacker = msgpack.Unpacker(max_buffer_size=1 << 20)

    def feed(self, data: bytes) -> list[Any]:
        self._unpacker.feed(data)
        return [msgspec.convert(plain, self._kind) for plain in self._unpacker]
