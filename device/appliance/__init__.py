"""The files that make a computer a device: its configuration, its service and its udev rules."""
