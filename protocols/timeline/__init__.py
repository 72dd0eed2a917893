"""What the device did, as events in words. The log and `brainswitch timeline` both use them."""
