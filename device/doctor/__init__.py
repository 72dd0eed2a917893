"""Examining each device of a configuration, and saying what would help."""
