"""A sample laid out for the solvers: each vehicle's hyperedges together, best first.

In this order a pass over a vehicle can stop at the first hyperedge whose whole value is too small
to matter, and so reads only a few of them. An *edge* below is a position in this order.
"""

import weakref
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from policies.arrays import Floats, Ints, Mask
from policies.compiled import compiled_leaf
from policies.memory import require_memory
from policies.problem import Problem, Sample
from policies.threads import Item, Result, parallel_map

SHRINK_ADVICE = (
    "Use fewer samples (selection.samples), requests (selection.subsample, demand.share) or "
    "candidates (selection.sites), or lower selection.max_hyperedges."
)
_BYTES_PER_EDGE = 20
_BYTES_PER_LP_ROW = 1000
_EDGES_WORTH_A_THREAD = 4000


class Graph(NamedTuple):
    """The edges of vehicle ``i`` are ``vehicle_start[i]:vehicle_start[i + 1]``."""

    vehicle_start: Ints
    trip: Ints
    value: Floats
    row: Ints  # Where the sample has this edge.
    trip_start: Ints
    trip_request: Ints
    n_vehicles: int
    n_requests: int
    largest_trip: int

    def vehicles(self, edges: Ints) -> Ints:
        """Return the vehicle of each edge."""
        return np.searchsorted(self.vehicle_start, edges, side="right") - 1


def build_graph(sample: Sample, n_vehicles: int) -> Graph:
    """Sort a sample's hyperedges. Ties keep the sample's order."""
    vehicle = sample.edge_vehicle.astype(np.min_scalar_type(n_vehicles))  # Short keys sort fast.
    row = np.lexsort((-sample.edge_value, vehicle))
    counts = np.bincount(sample.edge_vehicle, minlength=n_vehicles)
    return Graph(
        vehicle_start=np.concatenate(([0], np.cumsum(counts))),
        trip=sample.edge_trip[row],
        value=sample.edge_value[row],
        row=row.astype(np.int32),
        trip_start=sample.trip_start,
        trip_request=sample.trip_request,
        n_vehicles=n_vehicles,
        n_requests=sample.n_requests,
        largest_trip=int(np.diff(sample.trip_start).max(initial=0)),
    )


_GRAPHS: weakref.WeakKeyDictionary[Problem, list[Graph]] = weakref.WeakKeyDictionary()


def graphs_of(problem: Problem) -> list[Graph]:
    """Return a graph for each sample. They are built once and live as long as the problem."""
    if problem not in _GRAPHS:
        rows = sum(problem.n_vehicles + sample.n_requests for sample in problem.samples)
        require_memory(
            _BYTES_PER_EDGE * problem.n_hyperedges + _BYTES_PER_LP_ROW * rows,
            f"Solving {len(problem.samples)} samples of {problem.n_vehicles:,} vehicles, "
            f"with {problem.n_hyperedges:,} hyperedges in all,",
            SHRINK_ADVICE,
        )
        _GRAPHS[problem] = map_samples(
            problem, lambda sample: build_graph(sample, problem.n_vehicles), problem.samples
        )
    return _GRAPHS[problem]


def map_samples(
    problem: Problem, function: Callable[[Item], Result], items: Iterable[Item]
) -> list[Result]:
    """Do a piece of work for each sample, on threads if the samples are large enough to gain."""
    large = problem.n_hyperedges >= _EDGES_WORTH_A_THREAD * len(problem.samples)
    return parallel_map(function, items, worthwhile=large)


def with_basis(problem: Problem, chosen: Mask | Floats) -> Floats:
    """Return each vehicle's capacity: 1 for the basis, then the candidates' entries."""
    return np.concatenate((np.ones(problem.n_basis), chosen))


@compiled_leaf
def trip_price(graph: Graph, edge: int, prices: Floats) -> float:
    """Add up the prices of an edge's requests."""
    trip = graph.trip[edge]
    total = 0.0
    for entry in range(graph.trip_start[trip], graph.trip_start[trip + 1]):
        total += prices[graph.trip_request[entry]]
    return total
