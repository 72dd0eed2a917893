"""The support bundle: what somebody needs to find a fault remotely, with nothing private."""
