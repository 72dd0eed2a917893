"""The source actors, which turn a device's bytes into timestamped samples."""
