"""The wearer's board on this device: the starter, the one in use, and changes to it."""
