"""Solve the two-stage integer program to a proven gap, with an answer at any limit."""

from dataclasses import dataclass

import numpy as np

from policies.arrays import Mask
from policies.budgets import as_mask, as_numbers
from policies.extensive import Plan, search_whole_problem
from policies.graph import map_samples, with_basis
from policies.limits import ROUNDING_ERROR, Limits
from policies.lslpr import local_search
from policies.master import best_lp_selection
from policies.mmo import max_min_online
from policies.options import check_number
from policies.policy import Context, Selection
from policies.relaxation import Relaxation
from policies.rounding import IntegerSearch

_EFFORT_FOR_OPTIMUM = 20.0
_LP_SHARE_OF_GAP = 0.1


@dataclass(frozen=True)
class Exact:
    """Search until ``(bound - value) / bound`` is at most `gap`, or a limit is reached.

    It starts from LSLPR's selection, finds and bounds the best LP value, rounds each sample, and
    if the gap is still open searches all selections and assignments together.

    Parameters
    ----------
    gap
        The share of the bound that the value may fall short. 0 asks for the optimum.
    effort
        Multiplies every limit on work; ``inf`` lifts them. The default is 1, or 20 if `gap` is 0.
    time_limit_s
        Stop after about this long. The answer then depends on the machine.
    """

    gap: float = 1e-3
    effort: float | None = None
    time_limit_s: float | None = None

    def __post_init__(self) -> None:
        check_number("gap", self.gap, most=1)
        for name in ("effort", "time_limit_s"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name))

    def select(self, context: Context) -> Selection:
        problem = context.problem
        usual = 1.0 if self.gap else _EFFORT_FOR_OPTIMUM
        limits = Limits.starting_now(
            usual if self.effort is None else self.effort, self.time_limit_s
        )
        previous = as_mask(context.previous, context.n_candidates)
        relaxation = Relaxation(problem)
        start = local_search(relaxation, max_min_online(problem, previous), previous, limits=limits)
        best = best_lp_selection(relaxation, start, self.gap * _LP_SHARE_OF_GAP, limits)
        chosen = best.chosen if limits.late else relaxation.without_idle(best.chosen, previous)
        plan, bound = self._round(relaxation, chosen, best.bound, limits), best.bound
        if not (self._proven(plan.value, bound) or limits.late):
            plan, tighter = search_whole_problem(problem, best.prices, plan, self.gap, limits)
            bound = min(bound, tighter)
        stopped = self._reason(plan.value, bound, limits)
        return _report(relaxation, plan, max(bound, plan.value), stopped)

    def _round(self, relaxation: Relaxation, chosen: Mask, bound: float, limits: Limits) -> Plan:
        """Improve all samples' assignments in step, so that no more is done than the gap needs."""
        problem = relaxation.problem
        capacity = with_basis(problem, chosen)
        searches = map_samples(
            problem, lambda lp: IntegerSearch(lp, capacity, limits=limits), relaxation.lps
        )
        gap = self.gap * _LP_SHARE_OF_GAP
        while True:
            value = float(np.mean([search.value for search in searches]))
            unfinished = [search for search in searches if search.can_improve(gap)]
            if self._proven(value, bound) or not unfinished:
                return Plan(chosen, [search.edges for search in searches], value)
            map_samples(problem, lambda search: search.improve(gap), unfinished)

    def _proven(self, value: float, bound: float) -> bool:
        return bound - value <= max(self.gap, ROUNDING_ERROR) * bound

    def _reason(self, value: float, bound: float, limits: Limits) -> str:
        if self._proven(value, bound):
            return "optimal" if bound - value <= ROUNDING_ERROR * bound else "gap reached"
        return "time limit" if limits.late else "work limit"


def _report(relaxation: Relaxation, plan: Plan, bound: float, stopped: str) -> Selection:
    """Describe a plan, less the candidates that it gives nothing to do."""
    problem = relaxation.problem
    parts = [(lp.graph, edges) for lp, edges in zip(relaxation.lps, plan.edges, strict=True)]
    vehicles = np.concatenate([graph.vehicles(edges) for graph, edges in parts])
    used = as_mask(vehicles - problem.n_basis, problem.n_candidates)
    return Selection(
        as_numbers(used),
        value=plan.value,
        lp_value=relaxation.value(used),
        bound=float(bound),
        stopped=stopped,
        assignment=tuple(graph.rows(edges) for graph, edges in parts),
    )
