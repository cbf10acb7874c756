"""The second stage: turn a fractional assignment into an integer one."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from policies import highs
from policies.arrays import Ints
from policies.graph import build_graph
from policies.packing import incidence
from policies.problem import Sample, whole_numbers

Rounding = Literal["ip", "greedy"]


def assign(
    sample: Sample,
    *,
    required: ArrayLike = (),
    start: ArrayLike = (),
    rounding: Rounding = "ip",
    gap: float = 1e-4,
) -> Ints:
    """Return the rows of disjoint hyperedges of the greatest total value."""
    if not len(sample.edge_value):
        return np.empty(0, dtype=np.int64)
    graph = build_graph(sample, int(sample.edge_vehicle.max()) + 1)
    starts, rows = incidence(graph, np.arange(len(graph.value)))
    lower = np.zeros(graph.n_vehicles + graph.n_requests)
    lower[graph.n_vehicles + whole_numbers("required", required)] = 1
    matrix = csc_array((np.ones(len(rows)), rows, starts), shape=(len(lower), len(graph.value)))
    outcome = highs.solve_mip(
        graph.value,
        matrix,
        lower,
        np.ones(len(lower)),
        start=np.isin(graph.row, start),
        tolerance=gap,
        max_nodes=100,
    )
    assert outcome.solution is not None
    return np.sort(graph.row[outcome.solution > 0]).astype(np.int64)
