"""The vehicle-selection problem and its solvers: arrays in, a choice out."""

from policies.assignment import assign
from policies.catalogue import load_policy
from policies.errors import PolicyError, ProblemError
from policies.policy import Context, Policy, Selection, checked_select
from policies.problem import Problem, Sample
from policies.solving import Solution, solve

__all__ = [
    "Context",
    "Policy",
    "PolicyError",
    "Problem",
    "ProblemError",
    "Sample",
    "Selection",
    "Solution",
    "assign",
    "checked_select",
    "load_policy",
    "solve",
]
