"""Run scenarios, compare policies and draw the results.

Each name is imported when first used, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulator.advice import advise
    from simulator.results import Run, Study, audit, load_run, load_study
    from simulator.running import run
    from simulator.solving import problem_at, solve
    from simulator.studies import compare
    from simulator.views import plot

__all__ = [
    "Run",
    "Study",
    "advise",
    "audit",
    "compare",
    "load_run",
    "load_study",
    "plot",
    "problem_at",
    "run",
    "solve",
]

_MODULES = {
    "advise": "advice",
    "run": "running",
    "problem_at": "solving",
    "solve": "solving",
    "compare": "studies",
    "plot": "views",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES.get(name, 'results')}"), name)


def __dir__() -> list[str]:
    return __all__
