"""The real device on simulated hardware: for a user's own tests, and for the acceptance test."""
