"""The table `[board]`, and what cannot stand beside it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, Struct

from actors.events.drivers.speech import ESPEAK, Program, SpeechOutput
from protocols.errors import BadInput

if TYPE_CHECKING:
    from device.config.tables import Config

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


def check(config: "Config", path: Path) -> None:
    """Every attempt goes to the board, so nothing else can be worked by attempts."""
    board = config.board
    assert board is not None
    if board.murmur and not board.voice:
        raise BadInput(f"{path}: offer_voice in [board] needs a voice for the messages too.")
    if not (board.murmur or config.console):
        raise BadInput(f"{path}: nobody could follow [board]. Give it a voice, or add [console].")
    ending = config.wake and config.wake.end
    for name, table in (("[scan]", config.scan), ("[sleep]", config.sleep), ("`end`", ending)):
        if table:
            raise BadInput(
                f"{path}: {name} takes quick presses, and with [board] there are none. Remove it; "
                "the board has cells for outputs, and one to rest."
            )
    if config.wake and config.wake.command:
        raise BadInput(f"{path}: any command wakes a board. Leave `command` out of [wake].")
    for output in config.outputs:
        if output.motion:
            raise BadInput(
                f"{path}: '{output.command}' has motion = true, and a board may never move "
                "anything. Remove one of the two, or keep a second configuration for driving."
            )
        if output.deliberate or output.mode == "hold":
            raise BadInput(
                f"{path}: with [board], the output '{output.command}' is worked by choosing a "
                'cell. Leave out `deliberate`, and use mode "pulse" or "latch".'
            )
