"""Why the alarm is on, in the same words for every page, voice and message."""

from protocols.messages import Status

_CALLED, _NO_CONTROL = "The wearer is calling for help.", "The wearer has no way to act."


def alarm_words(status: Status) -> str:
    if status.tested:
        return "This is a test of the alarm."
    is_helpless = not (status.called and status.in_control)
    return " ".join([_CALLED] * status.called + [_NO_CONTROL] * is_helpless)
