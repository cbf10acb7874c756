"""A run or a study, in a few lines of text."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

from simulator.cli.console import print_notes, print_table
from simulator.results import Run, Study
from simulator.results.labels import HEADLINE, generated_note, label

_RUN_KPIS = ("requests", "served", *HEADLINE, "pooled_share", "utilisation")


def print_run(run: Run) -> None:
    scenario = run.scenario
    print(f"{scenario.name}, policy {run.info['policy']}, seed {scenario.seed}")
    fleets = list(scenario.fleets) if len(scenario.fleets) > 1 else []
    rows = []
    for kpi in _RUN_KPIS:
        keys = [kpi, *(f"{kpi}.{fleet}" for fleet in fleets)]
        figures = [label(kpi).format(run.kpis[key]) if key in run.kpis else "" for key in keys]
        rows.append([label(kpi).name, *figures])
    print_table(["", "All", *fleets], rows)
    if run.generated:
        print(generated_note(run.generated))
    print_notes([*_dropped_rows(run.info["dropped"]), *run.info["notes"]])


def print_study(study: Study) -> None:
    if len(study.runs):
        keys = [*study.swept, "policy"]
        rows: dict[tuple[str, ...], list[str]] = {}
        for row in study.summary(HEADLINE).to_dict("records"):
            rows.setdefault(tuple(str(row[key]) for key in keys), []).append(_estimate(row))
        header = [*keys, *(label(kpi).name for kpi in HEADLINE)]
        print_table(header, [[*names, *figures] for names, figures in rows.items()])
        if study.runs["seed"].nunique() > 1:
            print(f"Means of {study.runs['seed'].nunique()} seeds ± their 95% intervals.")
    print("", *study.verdict(), sep="\n")
    failures = study.failures.to_dict("records")
    print_notes(f"{row['policy']}, seed {row['seed']}, failed: {row['error']}" for row in failures)


def _estimate(row: Mapping[Hashable, Any]) -> str:
    kpi, margin = label(row["kpi"]), row["high"] - row["mean"]
    if math.isnan(margin):
        return kpi.format(row["mean"])
    return f"{kpi.format(row['mean'])} ±{margin * kpi.scale:,.{kpi.decimals}f}"


def _dropped_rows(dropped: Mapping[str, Mapping[str, int]]) -> list[str]:
    lines = []
    for name, reasons in dropped.items():
        if counts := [f"{why.replace('_', ' ')} ({n:,})" for why, n in reasons.items() if n]:
            lines.append(f"left out of {name}: {', '.join(counts)}")
    return lines
