"""A serial port that a user has named for the simulator's cables."""

import serial

from protocols.errors import BadInput, why_closed


def opened(port: str, baud: int) -> serial.Serial:
    """Open a serial port for this program alone, with non-blocking reads."""
    try:
        return serial.Serial(port, baud, timeout=0, exclusive=True)
    except (OSError, ValueError) as error:
        raise BadInput(
            f"Cannot open {port} at {baud} baud: {why_closed(error)}. "
            "`brainswitch doctor --ports` lists the ports."
        ) from error
