"""Download the inputs of a city into a folder for ``--data``."""

from scenarios.download.folder import download

__all__ = ["download"]
