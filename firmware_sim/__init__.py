"""A simulated person, and devices that speak the real wire protocols, with faults on demand."""
