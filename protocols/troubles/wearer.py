"""The troubles that the wearer's screen notes under the board, in a few words each."""

WORDS = {
    "undelivered": "'{command}' was not delivered.",
    "alarm-undelivered": "The alarm was not delivered.",
}
