"""Calibrating on the device: cues, feedback, the recording, training, and the model files."""
