"""The recorder: it listens, and nothing waits for it."""
