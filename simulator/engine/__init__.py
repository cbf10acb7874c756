"""The SimPy processes of a run: vehicles, riders, the operator and chargers."""

from simulator.engine.simulation import context_at, load_plugins, simulate

__all__ = ["context_at", "load_plugins", "simulate"]
