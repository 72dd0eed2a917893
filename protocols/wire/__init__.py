"""Wire codecs: the bytes of each amplifier, NIRS device and relay module, with no I/O."""

from typing import Annotated

from msgspec import Meta

Baud = Annotated[int, Meta(gt=0, le=12_000_000)]
