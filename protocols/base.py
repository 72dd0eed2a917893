"""The base of all messages. It is apart from them, for processes that do without numpy."""

from msgspec import Struct


class Message(Struct, frozen=True, tag=True, array_like=True):
    """The base of all messages.

    On the wire, it is an array of the class's name and then the fields. New fields go last.
    A message with a `topic` tells the whole state of that topic, so the newest one is enough.
    """
