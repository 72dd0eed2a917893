"""From the signals around each beat of the board to the log-odds that it was attempted."""
