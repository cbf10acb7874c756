"""Charging stations, whose plugs are SimPy resources."""

import numpy as np
import pandas as pd
import simpy

NEEDED, SPARE = 0, 1
"""Priorities at a plug: a vehicle that must charge unplugs one that is only topping up."""


class Chargers:
    """A row for each station and kind of plug, with what the operator has booked there."""

    def __init__(self, env: simpy.Environment, table: pd.DataFrame) -> None:
        self.node = table["node"].to_numpy(int)
        self.power_kw = table["power_kw"].to_numpy(float)
        self.plugs = [simpy.PreemptiveResource(env, int(count)) for count in table["plugs"]]
        self.free_s = np.zeros(len(table))
        self._booked_until_s = [np.zeros(count) for count in table["plugs"]]

    def book(self, charger: int, until_s: float) -> None:
        """Note that the plug that is free soonest will be in use, so that others can avoid it."""
        booked = self._booked_until_s[charger]
        booked[booked.argmin()] = until_s
        self.free_s[charger] = booked.min()

    def fastest_free(self, node: int) -> int | None:
        """Return the most powerful charger at a node that has a plug free now."""
        here = np.flatnonzero(self.node == node).tolist()
        free = [row for row in here if self.plugs[row].count < self.plugs[row].capacity]
        return max(free, key=self.power_kw.__getitem__, default=None)
