"""The control socket, by which people reach a running device."""
