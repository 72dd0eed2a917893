"""What prediction is worth: bits and choices a character, on everyday sentences.

    python -m tests.benchmarks.prediction SENTENCES.txt [--half first|second] [--locale en]

The wearer always takes the longest cell that continues the sentence, and then Speak. The keyboard
has a to z, an apostrophe and a space. The end of a sentence counts as a character. The constants
of `actors/prediction` were set on the first half of the lines, so the second is the one to report.
"""

import argparse
import math
import re
import statistics
import time
from pathlib import Path

from actors.prediction.forecaster import Forecaster
from tests.rigs.spelling import KEYS, spell


def plain(line):
    return " ".join(re.sub("[^a-z' ]", " ", line.lower().replace("\u2019", "'")).split())


def measure(sentences, forecaster_for, locale="en", keys=KEYS):
    """Return bits and choices a character, and the seconds that each forecast took."""
    steps = []
    for number, sentence in enumerate(sentences):
        steps += spell(forecaster_for(number), sentence, locale, keys)
    characters = sum(len(each) + 1 for each in sentences)
    bits = -sum(math.log2(step.chance) for step in steps)
    return bits / characters, len(steps) / characters, [step.took_s for step in steps]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sentences", type=Path)
    parser.add_argument("--half", choices=["first", "second"], default="second")
    parser.add_argument("--locale", default="en")
    given = parser.parse_args()
    lines = [*filter(None, map(plain, given.sentences.read_text("utf-8").splitlines()))]
    first, second = lines[: len(lines) // 2], lines[len(lines) // 2 :]
    tested, others = (first, []) if given.half == "first" else (second, first)
    began = time.process_time()
    fresh = Forecaster(given.locale)
    print(f"{len(tested)} sentences. The model loads in {time.process_time() - began:.2f} s.")
    once_before = Forecaster(given.locale, others + tested)
    cases = {
        "No history": lambda _: fresh,
        "The last 20 sentences": lambda n: Forecaster(given.locale, (others + tested[:n])[-20:]),
        "All earlier sentences": lambda n: Forecaster(given.locale, others + tested[:n]),
        "Each was said once before": lambda _: once_before,
    }
    print("| History | Bits a character | Choices a character | A forecast: median | Longest |")
    for name, forecaster_for in cases.items():
        bits, choices, took_s = measure(tested, forecaster_for, given.locale)
        times = f"{1000 * statistics.median(took_s):.0f} ms | {1000 * max(took_s):.0f} ms"
        print(f"| {name} | {bits:.2f} | {choices:.3f} | {times} |", flush=True)


if __name__ == "__main__":
    main()
