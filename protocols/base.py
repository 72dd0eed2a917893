"""The base of all messages. It has its own module, for processes that do not import numpy."""

from msgspec import Struct


class Message(Struct, frozen=True, tag=True, array_like=True):
    """The base of all messages.

    On the wire, it is an array of the class's name and then the fields. New fields go last.
    A message with a `topic` gives the whole state of that topic, so only the newest one matters.
    """
