"""NIRS conditioning and onset/offset detection."""
