"""The support bundle: what somebody needs to find a fault from afar, and nothing private."""
