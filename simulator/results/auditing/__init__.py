"""Recheck a run from its tables alone, with no logic of the engine or the dispatchers."""

from pathlib import Path

from simulator.results.auditing.batteries import check_batteries
from simulator.results.auditing.choices import check_selections
from simulator.results.auditing.duty import check_duty
from simulator.results.auditing.figures import check_figures
from simulator.results.auditing.movement import check_movement
from simulator.results.auditing.outcomes import check_outcomes
from simulator.results.auditing.report import AuditReport
from simulator.results.auditing.rides import check_rides
from simulator.results.auditing.structure import check_structure
from simulator.results.run import Run, load_run

_CHECKS = (
    check_movement,
    check_rides,
    check_outcomes,
    check_duty,
    check_selections,
    check_batteries,
    check_figures,
)


def audit(run: Run | str | Path) -> AuditReport:
    """Check that a run broke no rule of its scenario, and that its KPIs match its tables.

    Parameters
    ----------
    run
        A run or its folder. The files that it was made from are not needed.

    Returns
    -------
    AuditReport
        If the tables do not fit together, it reports only that: the other checks rely on them.
    """
    run = run if isinstance(run, Run) else load_run(run)
    report = AuditReport(generated=run.generated)
    report.add(check_structure(run))
    if report.passed:
        for checks in _CHECKS:
            report.add(checks(run))
    return report
