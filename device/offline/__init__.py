"""Replaying a recording through the live stages, and scoring the result against its cues."""
