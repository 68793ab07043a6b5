"""The `sim` source: a simulated participant. It proves plumbing, and says nothing of a decoder."""

from gaitloop_hardware.simulator.source import SimulatedSource

__all__ = ["SimulatedSource"]
