"""The error that bad input raises."""


class InputError(ValueError):
    """A scenario, a file or an argument cannot be used. The message names the cause."""
