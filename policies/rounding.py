"""Turn a sample's fractional assignment into an integer one, a step at a time."""

import math

import numpy as np

from policies import highs
from policies.arrays import NONE, Floats, Ints
from policies.greedy import by_value, pack
from policies.limits import ROUNDING_ERROR, USUAL_LIMITS, Limits
from policies.packing import PackingLP, covers, packing_matrix, reduced_costs

_FIRST_CORE_PER_LP_COLUMN = 3
_SMALLEST_CORE = 200
_LARGEST_CORE = 20_000
_GROWTH = 1.4
_ITERATIONS = 1500


class IntegerSearch:
    """Solve the integer program on a growing core: the edges of the lowest reduced cost.

    An assignment that uses an edge falls short of the LP by at least that edge's reduced cost.
    So good assignments lie in a small core, and the first edge left out bounds all the others.

    Attributes
    ----------
    edges, value
        The best assignment so far.
    bound
        No assignment is worth more.
    lp_value
        The value of the fractional assignment.
    """

    def __init__(
        self, lp: PackingLP, capacity: Floats, start: Ints = NONE, limits: Limits = USUAL_LIMITS
    ) -> None:
        """Solve the LP and round it greedily. `start` must cover the LP's required requests."""
        self.graph, self._row_lower, self._limits = lp.graph, lp.row_lower, limits
        self._required, self._present = lp.required, capacity > 0
        lp.add(start)
        self._prices = lp.solve(capacity)
        self._support = lp.support()
        self.bound = self.lp_value = self._prices.bound(capacity)
        self.edges, self.value = start, float(self.graph.value[start].sum())
        self._offer(pack(self.graph, self._support))
        if self.value < self.lp_value / (1 + self.graph.largest_trip):
            self._offer(pack(self.graph, by_value(self.graph, self._present)))
        self._core_size = max(_FIRST_CORE_PER_LP_COLUMN * len(self._support), _SMALLEST_CORE)
        self._ranked: tuple[Ints, Floats] | None = None
        self._iterations = 0
        self._saw_everything = False

    def can_improve(self, gap: float) -> bool:
        """Say whether the gap is still open, and the limits allow another step."""
        effort = self._limits.effort
        spent = self._iterations >= _ITERATIONS * effort or self._limits.late
        closed = self.bound - self.value <= max(gap, ROUNDING_ERROR) * abs(self.bound)
        return not (closed or spent or self._saw_everything)

    def improve(self, gap: float) -> None:
        """Search the next core."""
        ranked, costs = self._ranked = self._ranked or self._rank_edges()
        useful = int(np.searchsorted(costs, self.lp_value - self.value))
        size = min(self._core_size, useful, len(ranked) - 1)
        self._saw_everything = size < self._core_size
        self._core_size = math.ceil(self._core_size * _GROWTH)
        core = np.union1d(np.concatenate((ranked[:size], self._support)), self.edges)
        solution, bound, iterations = highs.solve_binary(
            self.graph.value[core],
            packing_matrix(self.graph, core),
            self._row_lower,
            np.ones(len(self._row_lower)),
            np.isin(core, self.edges),
            self._limits.search(gap * abs(self.bound)),
        )
        self._iterations += iterations
        if solution is not None:
            self._offer(core[solution > 0])
        self.bound = max(min(self.bound, max(bound, self.lp_value - costs[size])), self.value)

    def finish(self, gap: float) -> Ints:
        """Improve until the gap is proven or a limit is reached, and return the edges."""
        while self.can_improve(gap):
            self.improve(gap)
        return self.edges

    def _rank_edges(self) -> tuple[Ints, Floats]:
        """Sort the edges by reduced cost. The last entry stands for all those not listed."""
        edges = self.graph.edges_of(self._present)
        costs = reduced_costs(self.graph, self._prices, edges)
        most = int(min(max(_LARGEST_CORE * self._limits.effort, self._core_size), len(edges)))
        ceiling = np.partition(costs, most)[most] if most < len(edges) else np.inf
        order = np.flatnonzero(costs <= ceiling)
        order = order[np.argsort(costs[order], kind="stable")][:most]
        return np.append(edges[order], -1), np.append(costs[order], ceiling)

    def _offer(self, edges: Ints) -> None:
        value = float(self.graph.value[edges].sum())
        if value > self.value and covers(self.graph, edges, self._required):
            self.edges, self.value = edges, value
