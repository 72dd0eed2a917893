"""A simulated person, and boards that speak the real wire protocols, with faults on demand."""
