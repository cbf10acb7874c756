import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import solve
from policies.mmo import OnlineCover
from tests.policies.oracles import edges_of, problem_of, random_problem


def algorithm_3(problem, vehicles):
    """Return the paper's dual objective, written out as it stands there."""
    count, duals = len(problem.samples), collections.defaultdict(float)
    delta = 1 / (1 + max(np.diff(sample.trip_start).max() for sample in problem.samples))
    for vehicle in vehicles:
        for number, sample in enumerate(problem.samples):
            for owner, requests, value in sorted(edges_of(sample), key=lambda edge: -edge[2]):
                members = [(number, "vehicle", owner), *((number, j) for j in requests)]
                covered, need = sum(duals[member] for member in members), value / count
                if owner == vehicle and covered < need:
                    factor = (1 + len(members) * delta) / (covered / need + len(members) * delta)
                    for member in members:
                        duals[member] = (duals[member] + need * delta) * factor - need * delta
    return sum(duals.values())


@given(st.integers(0, 10_000))
def test_the_duals_only_grow_and_cover_every_hyperedge_added(seed):
    problem = random_problem(seed)
    cover, added = OnlineCover(problem), []
    for vehicle in np.random.default_rng(seed).permutation(problem.n_vehicles):
        before = np.concatenate(cover.request_duals)
        cover.add(np.array([vehicle]))
        added.append(vehicle)
        assert (np.concatenate(cover.request_duals) >= before).all()
        for sample, own, duals in zip(
            problem.samples, cover.vehicle_duals, cover.request_duals, strict=True
        ):
            for owner, requests, value in edges_of(sample):
                assert owner not in added or own[owner] + duals[list(requests)].sum() > value - 1e-9


@given(st.integers(0, 10_000))
def test_the_gains_are_those_of_the_papers_update(seed):
    problem = random_problem(seed)
    cover = OnlineCover(problem)
    cover.add(np.array([0, 1]))
    others = np.arange(2, problem.n_vehicles)
    expected = [algorithm_3(problem, [0, 1, i]) - algorithm_3(problem, [0, 1]) for i in others]
    assert cover.gains(others) / len(problem.samples) == pytest.approx(expected, abs=1e-9)


def test_a_candidate_whose_request_is_taken_loses_to_a_poorer_one():
    # Candidate 0 puts 5 on request 0, so candidate 1 adds 9 - 5 = 4, and candidate 2 adds 6.
    problem = problem_of([(0, [0], 10), (1, [0], 9), (2, [1], 6)], 3, 2)
    assert solve(problem, "mmo").selected == (0, 2)
