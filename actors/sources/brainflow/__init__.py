"""The parts of the `brainflow` driver. BrainFlow itself is loaded only in a process of its own."""
