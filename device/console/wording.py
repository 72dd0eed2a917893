"""The device's messages as a carer should read them: with a page's buttons, and no terminal."""

import re

_ASK = "ask whoever set the device up"

# In this order. The last two take out whatever remedy still needs a terminal.
_REWRITES = [
    (re.compile(pattern), new)
    for pattern, new in (
        (r"`brainswitch arm`", "the Arm button"),
        (r" \(set the USB bridge's latency_timer[^)]*\)", f" (if it goes on, {_ASK})"),
        (r"a lease ran out, which switches every output off", "the signal was late for a moment"),
        (r"Permissions: you may use \S+\.", "It is plugged in."),
        (r"the guard is starting", "the outputs are starting"),
        (r"\bis railed\b", "has no contact"),
        (r"\bis flat\b", "gives no signal"),
        (r"\bis dark or saturated\b", "sees no light, or too much"),
        (r"only a deliberate act counts", "it waits for the wearer to wake it"),
        (r", or remove \[wake\]", ""),
        (r"add \[wake\], or ", ""),
        (r", which (\[\w+\]|--[\w-]+|an output with \w+ = true) needs", ""),
        (r" \(--[^)]*\)", ""),
        (r"Try one movement, with scanning", "Try one movement"),
        (r"The marker '([^']*)'", r"The cue '\1'"),
        (r"\bmarkers\b", "cues"),
        (r", or [^.;]*?(?:--\w|`brainswitch ).*?(?=\.(?: |$)|$)", ""),
        (r"(?<=\. )(?:(?!\. ).)*?(?:--\w|`brainswitch |`sudo ).*?(?:\.(?: |$)|$)", ""),
    )
]


def plain(text: str) -> str:
    for pattern, new in _REWRITES:
        text = pattern.sub(new, text)
    return text.strip()
