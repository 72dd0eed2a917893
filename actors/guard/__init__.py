"""The guard, a separate process that is the only one to switch outputs, and its client."""
