"""Word the reason for the alarm, in the same way for every page, voice and message."""

from protocols.aac.languages import ENGLISH, phrases
from protocols.messages import Status


def alarm_words(status: Status, locale: str = ENGLISH) -> str:
    words = phrases(locale).alarm
    if status.tested:
        return words.tested
    is_helpless = not (status.called and status.in_control)
    return " ".join([words.called] * status.called + [words.helpless] * is_helpless)
