"""The table `[board]`."""

from typing import Annotated

from msgspec import Meta, Struct

from actors.events.drivers.speech import ESPEAK, Program, SpeechOutput

_MURMUR = ("espeak-ng", "-a", "50", "-p", "75")  # softer and higher, to be told from a message
_MESSAGE_WAITS_S = 30.0


class BoardSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[board]` table."""

    file: Annotated[str, Meta(min_length=1)] | None = None  # by default, the starter board
    voice: Program = ESPEAK  # of the messages; none leaves speaking to the page
    offer_voice: Program | None = None
    targets: Annotated[int, Meta(ge=2, le=8)] = 3  # that a calibration by flicker has

    @property
    def speech(self) -> SpeechOutput | None:
        if not self.voice:
            return None
        return SpeechOutput(command="voice", program=self.voice, late_s=_MESSAGE_WAITS_S)

    @property
    def murmur(self) -> Program:
        if self.offer_voice is not None:
            return self.offer_voice
        return _MURMUR if self.voice == ESPEAK else self.voice
