"""Source actors: from a board's bytes to stamped samples."""
