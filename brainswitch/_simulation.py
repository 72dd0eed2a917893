"""The public names of the simulator."""

from device.simulation.running import simulate, simulated_calibration
from device.simulation.simulation import Simulation

__all__ = ["Simulation", "simulate", "simulated_calibration"]
