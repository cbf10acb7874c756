"""The errors that bad input to this package raises."""


class ProblemError(ValueError):
    """A selection problem is malformed, damaged or too large."""


class PolicyError(ValueError):
    """A policy or another plug-in cannot be loaded, failed, or broke a rule."""
