"""For how long the device speaks to a wearer who has no screen, as its own voice would take."""

import io
import subprocess
import wave
from functools import lru_cache

from actors.events.drivers.speech import ESPEAK, SpeechOutput
from actors.events.narrator import Narrator
from protocols.aac.messages import Choice, Offer
from protocols.files.journal import Entry


class Voice:
    def __init__(self, locale: str) -> None:
        SpeechOutput(command="offers").check_installed()
        self._locale, self._narrator = locale, Narrator()

    def seconds(self, message: Entry) -> float:
        """Return how long it takes to say a wearer's message, or an offer."""
        if not isinstance(message, Choice | Offer):
            return 0.0
        murmur = self._narrator.words(message, self._locale)
        text = message.said if isinstance(message, Choice) else murmur.text if murmur else ""
        return _length_s(text, self._locale) if text else 0.0


@lru_cache(4096)
def _length_s(text: str, locale: str) -> float:
    command = [*ESPEAK, "-v", locale, "--stdout"]
    sound = subprocess.run(command, input=text.encode(), capture_output=True, check=True).stdout
    with wave.open(io.BytesIO(sound)) as file:  # its header cannot know the length
        frames = len(file.readframes(len(sound))) // file.getsampwidth()
        return float(frames / file.getframerate())
