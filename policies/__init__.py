"""The vehicle-selection problem and its solvers: arrays in, a choice out."""

from policies.catalogue import load_policy
from policies.errors import PolicyError, ProblemError
from policies.policy import Context, Policy, Selection, checked_select
from policies.problem import Problem, Sample
from policies.rounding import assign

__all__ = [
    "Context",
    "Policy",
    "PolicyError",
    "Problem",
    "ProblemError",
    "Sample",
    "Selection",
    "assign",
    "checked_select",
    "load_policy",
]
