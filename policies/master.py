"""Find the selection with the best LP value, and bound all others, by Benders decomposition."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from policies import highs
from policies.arrays import Floats, Mask
from policies.budgets import fill_budgets
from policies.limits import ROUNDING_ERROR, USUAL_LIMITS, Limits
from policies.packing import Prices
from policies.problem import Problem
from policies.relaxation import Relaxation

_RELAXED_ROUNDS = 100
_INTEGER_ROUNDS = 20


class BestLP(NamedTuple):
    """The best selection found, its LP value, and a bound on the LP value of any selection."""

    chosen: Mask
    value: float
    bound: float
    prices: list[Prices]  # For each sample; together they give the lowest dual bound found.


def best_lp_selection(
    relaxation: Relaxation, start: Mask, gap: float = 1e-6, limits: Limits = USUAL_LIMITS
) -> BestLP:
    """Improve on a selection and lower the bound until they are within `gap`, or a limit ends it.

    The master problem is first solved with fractional selections, which is cheap and leaves the
    integer master little to do.
    """
    master = _Master(relaxation, start, max(gap, ROUNDING_ERROR))
    for step, most in (
        (master.relaxed_step, _RELAXED_ROUNDS),
        (master.integer_step, _INTEGER_ROUNDS),
    ):
        rounds = 0
        while rounds < most * limits.effort and not (master.closed or limits.late) and step(limits):
            rounds += 1
    return BestLP(master.chosen, master.value, max(master.bound, master.value), master.prices)


def dual_bound(problem: Problem, prices: list[Prices]) -> float:
    """Bound every selection's mean value: at fixed prices, the best candidates are evident."""
    surplus = np.mean([sample.surplus for sample in prices], axis=0)
    basis, candidates = surplus[: problem.n_basis], surplus[problem.n_basis :]
    best = fill_budgets(problem.group, problem.budget, candidates)
    requests = np.mean([sample.request.sum() for sample in prices])
    return float(requests + basis.sum() + candidates[best].sum())


class _Master:
    """Choose the selection that the cuts rate highest.

    Columns are the candidates, then each sample's value. Rows are the budgets, then the cuts.
    """

    def __init__(self, relaxation: Relaxation, start: Mask, gap: float) -> None:
        self.relaxation, self.problem, self.gap = relaxation, relaxation.problem, gap
        self.chosen, self.value = start, relaxation.value(start)
        self.prices = relaxation.cut(start).prices
        self.bound = dual_bound(self.problem, self.prices)
        self._unit = highs.unit_for(max(lp.graph.largest_value for lp in relaxation.lps))
        self._cuts_added = 0
        self._model = highs.new_model()
        self._add_columns()

    @property
    def closed(self) -> bool:
        return self.bound - self.value <= self.gap * self.bound

    def relaxed_step(self, _limits: Limits) -> bool:
        """Cut off the best fractional selection. Return whether another step could help."""
        self._add_new_cuts()
        highs.solve_lp(self._model)
        solution = self._model.getSolution()
        self.prices = self._mix_prices(np.array(solution.row_dual)[len(self.problem.budget) :])
        self.bound = min(self.bound, dual_bound(self.problem, self.prices))
        if self.closed:
            return False
        shares = np.clip(solution.col_value[: self.problem.n_candidates], 0, 1).round(9)
        reached = self._try(shares)
        return reached < self.bound * (1 - self.gap) and self._has_new_cuts()

    def integer_step(self, limits: Limits) -> bool:
        """Cut off the best whole selection. Return whether another step could help."""
        self._add_new_cuts()
        count, scale = self.problem.n_candidates, len(self.relaxation.lps) / self._unit
        highs.make_integer(self._model, count)
        values = self.relaxation.cut(self.chosen).at(self.chosen) / self._unit
        start = np.concatenate((self.chosen, values * (1 - ROUNDING_ERROR)))
        search = limits.search(self.gap * self.value * scale / 2)
        solution, bound, _ = highs.solve_mip(self._model, start, search)
        self.bound = min(self.bound, bound / scale)
        if solution is not None and not self.closed:
            self._try(solution[:count].round() + 0.0)
        return self._has_new_cuts()

    def _try(self, shares: Floats) -> float:
        value = self.relaxation.value(shares)
        if value > self.value * (1 + ROUNDING_ERROR) and np.isin(shares, (0, 1)).all():
            self.chosen, self.value = shares > 0, value
        return value

    def _mix_prices(self, duals: Floats) -> list[Prices]:
        """Average each sample's prices by the master's duals. Any average is a feasible dual."""
        cuts, mixed = self.relaxation.cuts, []
        for sample, weights in enumerate(duals.reshape(len(cuts), -1).T):
            active = np.flatnonzero(weights > 0)
            parts = zip(*(cuts[cut].prices[sample] for cut in active), strict=True)
            mixed.append(Prices(*(np.average(part, 0, weights[active]) for part in parts)))
        return mixed

    def _has_new_cuts(self) -> bool:
        return len(self.relaxation.cuts) > self._cuts_added

    def _add_columns(self) -> None:
        group, budget, n_samples = self.problem.group, self.problem.budget, len(self.relaxation.lps)
        highs.add_empty_rows(self._model, np.zeros(len(budget)), budget.astype(float))
        is_value = np.arange(len(group) + n_samples) >= len(group)
        lower, upper = np.where(is_value, -np.inf, 0.0), np.where(is_value, np.inf, 1.0)
        starts = np.minimum(np.arange(len(is_value)), len(group)).astype(np.int32)
        entries = len(group), starts, group.astype(np.int32), np.ones(len(group))
        highs.check(self._model.addCols(len(is_value), is_value * 1.0, lower, upper, *entries))

    def _add_new_cuts(self) -> None:
        cuts = self.relaxation.cuts[self._cuts_added :]
        if not cuts:
            return
        self._cuts_added += len(cuts)
        slopes = np.concatenate([cut.slope for cut in cuts]) / self._unit
        upper = np.concatenate([cut.constant for cut in cuts]) / self._unit
        n_samples = len(self.relaxation.lps)
        own_value = eye_array(n_samples, format="csr")[np.arange(len(upper)) % n_samples]
        rows = hstack([csr_array(-slopes), own_value], format="csr")
        entries = rows.nnz, rows.indptr, rows.indices, rows.data
        highs.check(self._model.addRows(len(upper), np.full(len(upper), -np.inf), upper, *entries))
