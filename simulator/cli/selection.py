"""The commands that work on the selection of one batch."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

import simulator
from simulator.cli import options
from simulator.cli.console import print_table, progress_bar

At = Annotated[str | None, typer.Option(metavar="HH:MM", help="The start of the batch.")]


def solve(
    source: Annotated[str, typer.Argument(metavar="PROBLEM.npz|SCENARIO")] = "electric-taxis",
    at: At = None,
    data: options.Data = None,
    settings: options.Settings = None,
    policy: options.Policy = None,
    gap: Annotated[
        float | None, typer.Option(metavar="G", help="For exact: the gap to prove; 0.01 is 1%.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Any option of the policy.")
    ] = None,
    rounding: Annotated[
        Literal["ip", "greedy"], typer.Option(help="How each sample's requests are assigned.")
    ] = "ip",
    bound: Annotated[bool, typer.Option("--bound", help="Also bound the optimum.")] = False,
    seed: options.Seed = None,
    save: Annotated[Path | None, typer.Option(metavar="F", help="Write the problem file.")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Solve one batch's selection problem, from a file or from a scenario."""
    chosen = options.values(option, "--option") | ({} if gap is None else {"gap": gap})
    with progress_bar("Solving"):
        solution = simulator.solve(
            source,
            at=at,
            data=data,
            overrides=options.values(settings),
            policy="exact" if policy is None and gap is not None else policy,
            options=chosen,
            rounding=rounding,
            bound=bound,
            seed=seed,
            save=save,
            overwrite=overwrite,
        )
    if as_json:
        print(json.dumps(solution.to_dict()))
        return
    print("Selected:", ", ".join(map(str, solution.selected)) or "none")
    for name, figure, form in (
        ("Value", solution.value, ",.4f"),
        ("LP value", solution.lp_value, ",.4f"),
        ("Proven bound", solution.bound, ",.4f"),
        ("Gap", solution.gap, ".3%"),
        ("Share of the gain", solution.share_of_gain, ".2%"),
        ("Stopped", solution.stopped, ""),
        ("CPU seconds to select", solution.select_cpu_s, ".2f"),
    ):
        if figure is not None:
            print(f"{name}: {figure:{form}}")


def advise() -> None:
    """Say how many samples a batch needs, and what each further AV is worth."""
    print_table([], [])
