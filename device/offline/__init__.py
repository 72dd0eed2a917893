"""Replaying a recording through the live stages, and marking the result against its cues."""
