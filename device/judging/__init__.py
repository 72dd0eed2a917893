"""Judging a decoder: scoring activations against cues, and saying what to expect of a model."""
