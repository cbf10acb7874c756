"""How much a search may spend."""

import math
import time
from dataclasses import dataclass
from typing import Self

from policies.highs import Search

ROUNDING_ERROR = 1e-9
"""Values that differ by less than this share are equal."""

_NODES = 200


@dataclass(frozen=True)
class Limits:
    """Limits on work, which give the same answer every time, and a deadline, which does not."""

    effort: float = 1.0
    deadline: float = math.inf

    @classmethod
    def starting_now(cls, effort: float, time_limit_s: float | None) -> Self:
        """Make limits whose deadline, if any, counts from now."""
        return cls(effort, math.inf if time_limit_s is None else time.monotonic() + time_limit_s)

    @property
    def late(self) -> bool:
        """Whether the deadline has passed."""
        return time.monotonic() >= self.deadline

    def search(self, tolerance: float, times_the_nodes: int = 1) -> Search:
        """Return the limits of one integer search."""
        nodes = _NODES * times_the_nodes * self.effort
        return Search(tolerance, nodes, max(self.deadline - time.monotonic(), 0))


USUAL_LIMITS = Limits()
