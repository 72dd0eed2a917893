"""Bytes to values and back: wire codecs, actor messages, and the files we read and write."""
