"""The sections that say where the city and its demand come from."""

import datetime
from pathlib import Path
from typing import Literal

from pydantic import PositiveFloat

from scenarios.schema.base import Clock, Section, Share, seconds


class City(Section):
    """Roads, speeds and charging stations."""

    roads: Path | None = None
    speed: Literal["auto", "calibrated", "hourly", "as-given"] | PositiveFloat = "auto"
    stations: Path | None = None
    clip: str | None = None
    snap_m: PositiveFloat = 250.0
    level2_kw: PositiveFloat = 7.2
    dc_fast_kw: PositiveFloat = 50.0


class Demand(Section):
    """The requests to replay, and what the forecast may know."""

    trips: tuple[Path, ...] = ()
    history: tuple[Path, ...] = ()
    date: datetime.date | None = None
    start: Clock = "00:00"
    end: Clock = "24:00"
    share: Share = 1.0
    party: Literal["recorded", "single"] = "recorded"
    foresight: bool = False

    @property
    def start_s(self) -> int:
        return seconds(self.start)

    @property
    def end_s(self) -> int:
        return seconds(self.end)


class Zone(Section):
    """A named part of the city."""

    polygon: tuple[tuple[float, float], ...] | None = None
    file: Path | None = None
