"""Put the rows of trip tables on the network, and count those that cannot be used."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scenarios.errors import InputError
from scenarios.network import Network, Nodes
from scenarios.taxi_zones import TaxiZones

_ENDS = ("origin", "destination")
_KEPT_COLUMNS = ["day", "time_s", "duration_s", "party", "fare"]
_MIN_DAY_SHARE = 0.1
_MAX_DATES_LISTED = 8


@dataclass(frozen=True)
class Trips:
    """Usable trips, in order of time of day.

    Attributes
    ----------
    frame
        ``day, time_s, duration_s, party, fare``; ``origin`` and ``destination`` as places of
        `zones`, or as nodes if there are none; and ``file``, the number of the row's table.
    dropped
        The number of other rows, by reason.
    """

    frame: pd.DataFrame
    dropped: Mapping[str, int] = field(default_factory=dict)
    zones: TaxiZones | None = None

    def at_nodes(self, rng: np.random.Generator) -> pd.DataFrame:
        """Return the trips with a node at each end, drawn inside the zone if only that is known."""
        return self.frame if self.zones is None else self.zones.draw(self.frame, rng)

    def without(self, rows: "pd.Series[bool]", reason: str) -> Self:
        """Drop some rows, and count them."""
        dropped = Counter(self.dropped) + Counter({reason: int(rows.sum())})
        return replace(self, frame=self.frame[~rows], dropped=dict(dropped))

    def day_numbers(self) -> NDArray[np.int64]:
        """Give each date a number, and each table without dates one below zero."""
        days = self.frame["day"].to_numpy("datetime64[D]")
        undated = -1 - self.frame["file"].to_numpy(np.int64)
        return np.where(np.isnat(days), undated, days.astype(np.int64) + 1_000_000)

    def without_stray_dates(self) -> Self:
        """Drop the dates that have only a few rows, such as a month's misdated ones."""
        _, day, counts = np.unique(self.day_numbers(), return_inverse=True, return_counts=True)
        few = counts[day] < _MIN_DAY_SHARE * counts.max(initial=0)
        return self.without(self.frame["day"].notna() & few, "on a stray date")


class Placer:
    """Puts trip tables on one network. `setting` names their format in messages."""

    def __init__(
        self, network: Network, snap_m: float, taxi_zones: Path | None, setting: str
    ) -> None:
        self.setting = setting
        self.network, self.snap_m, self.taxi_zones = network, snap_m, taxi_zones
        self.zones: TaxiZones | None = None

    def place(self, tables: Iterable[tuple[str, pd.DataFrame, Mapping[str, int]]]) -> Trips:
        """Join tables, each given as its name, its rows and what its reader dropped."""
        frames, dropped = [], Counter[str]()
        for number, (name, rows, unread) in enumerate(tables):
            frame, lost = self._place_one(name, rows)
            frames.append(frame.assign(file=np.int16(number)))
            dropped += Counter(unread) + lost
        # Sorting by every column makes the day independent of the order of the rows.
        order = ["time_s", *_ENDS, "duration_s", "fare", "party"]
        frame = pd.concat(frames, ignore_index=True)
        rows_in_order = np.lexsort([frame[column] for column in reversed(order)])
        return Trips(frame.take(rows_in_order).reset_index(drop=True), dict(dropped), self.zones)

    def _place_one(self, name: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, Counter[str]]:
        origin, destination = (self._places(name, rows, end) for end in _ENDS)
        outside = (origin < 0) | (destination < 0)
        same = ~outside & (origin == destination)
        unknown = np.zeros(len(rows), bool)
        if self.zones and "origin_zone" in rows:
            same &= self.zones.size_of(origin) == 1
            ends = rows[[f"{end}_zone" for end in _ENDS]]
            unknown = ~ends.isin(self.zones.known_ids).all(axis=1).to_numpy()
        if len(rows) and outside.all():
            raise InputError(f"No trip of {name} lies on the network. {self._where(rows)}")
        if len(rows) and (outside | same).all():
            raise InputError(f"Every trip of {name} on the network starts and ends at one node.")
        lost = {
            "no such zone": unknown,
            "outside the network": outside & ~unknown,
            "ends at its origin": same,
        }
        frame = rows[_KEPT_COLUMNS].assign(origin=origin, destination=destination)
        return frame[~(outside | same)], Counter({key: int(lost[key].sum()) for key in lost})

    def _places(self, name: str, rows: pd.DataFrame, end: str) -> Nodes:
        if f"{end}_lon" in rows:
            return self.network.snap(rows[f"{end}_lon"], rows[f"{end}_lat"], self.snap_m)
        if f"{end}_node" in rows:
            return self.network.find(rows[f"{end}_node"])
        if self.taxi_zones is None:
            raise InputError(
                f"{name} gives trips by taxi zone, so it needs demand.taxi_zones, the file of "
                "their shapes (taxi_zones.zip in a data folder)."
            )
        self.zones = self.zones or TaxiZones.read(self.taxi_zones, self.network, self.snap_m)
        return self.zones.places(rows[f"{end}_zone"])

    def _where(self, rows: pd.DataFrame) -> str:
        if "origin_node" in rows:
            return (
                f"Its node ids, such as {rows['origin_node'].iloc[0]}, are not those of the "
                f"connected roads, such as {self.network.source_id[0]}."
            )
        network = f"The network lies at {self.network.extent()}"
        if "origin_zone" in rows:
            return f"{network}, and reaches half of none of its zones in {self.taxi_zones}."
        lon, lat = rows["origin_lon"].median(), rows["origin_lat"].median()
        message = (
            f"{network}, and the trips start around longitude {lon:.3f}, latitude {lat:.3f}. "
            f"Both ends must lie within city.snap_m = {self.snap_m:g} of a node."
        )
        if (self.network.snap(rows["origin_lat"], rows["origin_lon"], self.snap_m) >= 0).any():
            message += (
                f" Longitude and latitude look swapped: set {self.setting}.swap_lon_lat = true."
            )
        return message


def require_one_date(days: "pd.Series[Any]") -> None:
    """Refuse trips over several dates, and list them."""
    counts = days.value_counts()
    if len(counts) > 1:
        busiest = counts.head(_MAX_DATES_LISTED).sort_index()
        listed = ", ".join(f"{day:%Y-%m-%d} ({count:,})" for day, count in busiest.items())
        raise InputError(
            f"demand.trips holds {len(counts)} dates, from {days.min():%Y-%m-%d} to "
            f"{days.max():%Y-%m-%d}. Choose one, as in demand.date = {counts.idxmax():%Y-%m-%d}. "
            f"Those with most trips: {listed}."
        )
