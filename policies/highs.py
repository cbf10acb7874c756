"""A thin layer over HiGHS that maximises, stays quiet and ignores no failure."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from policies.arrays import Floats, Mask
from policies.errors import ProblemError

_Status = highspy.HighsModelStatus
_LARGEST_COUNT = 2**31 - 1


class Outcome(NamedTuple):
    """The end of an integer search. `solution` is None if it found nothing feasible."""

    solution: Floats | None
    bound: float
    finished: bool


def new_model(**options: Any) -> highspy.Highs:
    """Make an empty model that runs on the calling thread alone, so that it repeats itself."""
    model = highspy.Highs()  # type: ignore[no-untyped-call]
    set_options(model, output_flag=False, threads=1, **options)
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    return model


def set_options(model: highspy.Highs, **options: Any) -> None:
    """Set options. HiGHS itself would only return a status for a bad one."""
    for name, value in options.items():
        if model.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")


def add_empty_rows(model: highspy.Highs, lower: Floats, upper: Floats) -> None:
    """Add constraints whose entries come with the columns."""
    starts = np.zeros(len(lower), dtype=np.int32)
    check(model.addRows(len(lower), lower, upper, 0, starts, starts[:0], lower[:0]))


def check(status: highspy.HighsStatus) -> None:
    """Raise if HiGHS refused a change to a model."""
    if status == highspy.HighsStatus.kError:
        raise ProblemError("HiGHS refused the model; are the values of a sensible size?")


def solve_lp(model: highspy.Highs) -> bool:
    """Solve from the last basis, or afresh if that fails. Return whether the LP is feasible."""
    for _ in range(2):
        status = _run(model)
        if status in (_Status.kOptimal, _Status.kModelEmpty, _Status.kInfeasible):
            return status != _Status.kInfeasible
        model.clearSolver()
    raise ProblemError(f"HiGHS could not solve an LP: {model.modelStatusToString(status)}")


def solve_mip(
    values: Floats,
    matrix: csc_array,
    row_lower: Floats,
    row_upper: Floats,
    *,
    start: Mask | None,
    tolerance: float,
    max_nodes: float,
    time_limit_s: float = math.inf,
    **options: Any,
) -> Outcome:
    """Maximise over binary columns, until the bound is within `tolerance` or a limit is hit."""
    model = new_model(
        mip_rel_gap=0.0,
        mip_abs_gap=float(tolerance),
        mip_max_nodes=int(min(max_nodes, _LARGEST_COUNT)),
        time_limit=float(time_limit_s),
        **options,
    )
    count = len(values)
    columns = np.arange(count, dtype=np.int32)
    add_empty_rows(model, row_lower, row_upper)
    bounds = np.zeros(count), np.ones(count)
    entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    check(model.addCols(count, values, *bounds, *entries))
    model.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))
    if start is not None:
        model.setSolution(count, columns, start.astype(float))
    status = _run(model)
    if status == _Status.kInfeasible:
        return Outcome(None, -math.inf, finished=True)
    if status not in (_Status.kOptimal, _Status.kSolutionLimit, _Status.kTimeLimit):
        raise ProblemError(f"HiGHS could not solve a MIP: {model.modelStatusToString(status)}")
    solution = np.round(model.getSolution().col_value)
    activity = matrix @ solution if len(solution) == count else np.nan
    feasible = np.all((row_lower <= activity) & (activity <= row_upper) & (solution >= 0).all())
    bound = model.getInfo().mip_dual_bound
    return Outcome(
        solution if feasible else None,
        bound if math.isfinite(bound) else math.inf,
        finished=status == _Status.kOptimal,
    )


def _run(model: highspy.Highs) -> highspy.HighsModelStatus:
    if model.run() == highspy.HighsStatus.kError and model.getModelStatus() == _Status.kNotset:
        # Other code in this thread has used HiGHS with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        model.run()
    return model.getModelStatus()
