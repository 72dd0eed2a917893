"""Testing the hardware of a configuration, and saying what to fix."""
