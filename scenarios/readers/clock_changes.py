"""The days on which the clocks change, when a time on the clock is not the time that passed."""

import datetime
import zoneinfo

import numpy as np
import pandas as pd


def clocks_change(day: datetime.date, zone: str) -> bool:
    """Tell whether a day is longer or shorter than 24 hours."""
    start = datetime.datetime.combine(day, datetime.time(), zoneinfo.ZoneInfo(zone))
    return start.utcoffset() != (start + datetime.timedelta(days=1)).utcoffset()


def elapsed_s(start: np.ndarray, end: np.ndarray, zone: str) -> np.ndarray:
    """Return the time that passed between readings of the clock: NaN in a repeated hour."""
    return np.asarray(end - _offsets_s(end, zone) - start + _offsets_s(start, zone))


def _offsets_s(seconds: np.ndarray, zone: str) -> np.ndarray:
    which, quarters = pd.factorize(np.nan_to_num(seconds) // 900)
    clock = pd.to_datetime(quarters * 900, unit="s")
    instants = clock.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
    return np.asarray((clock - instants).total_seconds())[which]
