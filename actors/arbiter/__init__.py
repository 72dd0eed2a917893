"""The arbiter: from evidence to activations, and whether any is allowed."""
