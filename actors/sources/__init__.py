"""Source actors: from a device's bytes to stamped samples."""
