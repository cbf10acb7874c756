"""Pure functions over arrays that give requests to vehicles and move idle ones."""

from simulator.dispatch.protocol import Dispatcher, DispatchState
from simulator.dispatch.state import dropoff, pickup

__all__ = ["DispatchState", "Dispatcher", "dropoff", "pickup"]
