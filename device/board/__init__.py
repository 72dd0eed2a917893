"""The wearer's board on this device: the starter board, the board in use, and edits to it."""
