"""A wearer who never errs, and always takes the longest cell that continues their sentence."""

import time
from string import ascii_lowercase
from typing import NamedTuple

from protocols.aac.forecast import Spelling

KEYS = *ascii_lowercase, "'", " "


class Step(NamedTuple):
    label: str
    chance: float
    took_s: float  # of the processor, for the forecast


def spell(forecaster, sentence, locale="en", keys=KEYS):
    """Return the choices that spell a sentence in lower case. The last of them is Speak."""
    text, steps = "", []
    while True:
        began = time.process_time()
        found = forecaster.forecast(Spelling(locale, text, keys))
        took_s = time.process_time() - began
        if text.lower().rstrip() == sentence:
            return [*steps, Step("Speak", found.end, took_s)]
        cells = [(text + key, key, each) for key, each in zip(keys, found.chances, strict=True)]
        for word in found.words:
            cells.append((text[: len(text) - word.drops] + word.adds, word.label, word.chance))
        fitting = [each for each in cells if f"{sentence} ".startswith(each[0].lower())]
        text, label, chance = max(fitting, key=lambda each: len(each[0]))
        steps.append(Step(label, chance, took_s))
