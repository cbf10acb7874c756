"""Get a scenario's roads, trips and stations: read, or generated, and cached either way."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from scenarios import readers
from scenarios.cache import cached
from scenarios.errors import InputError
from scenarios.generated import tables
from scenarios.network import Network
from scenarios.provenance import Provenance
from scenarios.readers.format import TableFormat
from scenarios.routing import require_room
from scenarios.schema import Scenario
from scenarios.trips import Placer, Trips, require_one_date
from scenarios.zones import nodes_in_zone, zone_shape

Result = TypeVar("Result")

_FORMATS = {"trips": "demand.format", "history": "demand.history_format"}
_CODE = [
    "readers/*.py",
    "generated/*.*",
    "network.py",
    "sources.py",
    "trips.py",
    "*zones.py",
    "streams.py",
    "schema/inputs.py",
]


class Sources:
    """The inputs of one scenario. What they drop, assume or generate goes into `record`."""

    def __init__(self, scenario: Scenario, record: Provenance) -> None:
        self.scenario, self.record = scenario, record
        self.city, self.demand = scenario.city, scenario.demand
        self._all_roads = self._read_roads()
        self.roads = self._connected_roads()
        self._built_in = self.city.roads is None

    def trips(self) -> Trips:
        """Return the trips of the day that is replayed, before `share` and the period."""
        demand = self.demand
        if not demand.trips:
            return self._generated_trips()
        trips = self._read_trips("trips", demand.trips, demand.format, demand.date)
        self.record.count_dropped("trips", trips.dropped)
        if demand.date and trips.frame["day"].isna().all():
            self.record.notes.append("The trips have no dates, so demand.date is not used.")
        return trips

    def history(self, replayed: Trips) -> Trips | None:
        """Return the trips of other days, if the scenario names any."""
        if not self.demand.history:
            return None
        trips = self._read_trips("history", self.demand.history, self.demand.history_format, None)
        trips = trips.without_stray_dates()
        copies = np.isin(self.record.checksums("history"), self.record.checksums("trips"))
        same_file = trips.frame["day"].isna() & copies[trips.frame["file"]]
        same_day = trips.frame["day"].isin(replayed.frame["day"].dropna().unique())
        trips = trips.without(same_file | same_day, "on the replayed day")
        self.record.count_dropped("history", trips.dropped)
        return trips

    def stations(self) -> pd.DataFrame:
        """Return the stations. With real trips on real roads, none is generated unasked."""
        path, count = self.city.stations, self.city.generated_stations
        if path is not None:
            return self._read_stations(path)
        if (
            count is None
            and not self._built_in
            and (self.demand.trips or not self._needs_stations())
        ):
            count = 0
            if self._needs_stations():
                self.record.notes.append(
                    "There are no stations: name them as city.stations, or set "
                    "city.generated_stations to a number."
                )
        if count != 0:
            self.record.generated.append("stations")
        if self._built_in:
            return tables.manhattan_stations(self._whole_city(), count)
        return tables.stations_on_any_roads(self.roads, count)

    def _needs_stations(self) -> bool:
        selection = self.scenario.selection
        for_sites = selection.fleet is not None and selection.candidates == "stations"
        return for_sites or any(fleet.battery for fleet in self.scenario.fleets.values())

    def _cached(self, name: str, key: object, build: Callable[[list[str]], Result]) -> Result:
        """Cache a result along with the notes that building it adds to a list."""

        def with_notes() -> tuple[Result, list[str]]:
            notes: list[str] = []
            return build(notes), notes

        key = self.record.checksums(name), key
        result, notes = cached(with_notes, name, code=_CODE, key=key, notes=self.record.notes)
        self.record.notes += [f"{name.capitalize()}: {note}" for note in notes]
        return result

    def _read_roads(self) -> Network:
        def build(notes: list[str]) -> Network:
            if self.city.roads is None:
                from scenarios.generated.manhattan_roads import manhattan_graph  # slow to import

                graph = readers.read_roads(manhattan_graph())
            else:
                graph = readers.read_roads(self.city.roads)
            notes += graph.graph["notes"]
            return Network.from_graph(graph)

        if self.city.roads is None:
            self.record.generated.append("roads")
        return self._cached("roads", (), build)

    def _whole_city(self) -> Network:
        roads = self._all_roads
        return roads.with_nodes(roads.largest_part(np.ones(len(roads), bool)))

    def _connected_roads(self) -> Network:
        roads = self._whole_city()
        if len(roads) < 2:
            raise InputError(f"In {self.city.roads}, no two nodes can be reached from each other.")
        dropped = {"not strongly connected": len(self._all_roads) - len(roads)}
        if dropped["not strongly connected"] > len(roads):
            self.record.notes.append(
                f"Only {len(roads):,} of {len(self._all_roads):,} nodes reach each other."
            )
        if (clip := self.city.clip) is not None:
            kept = nodes_in_zone(roads, clip, zone_shape(clip, self.scenario.zones[clip]))
            dropped["outside city.clip"] = len(roads) - len(kept)
            roads = roads.with_nodes(kept)
        self.record.count_dropped("roads", dropped)
        require_room(len(roads))
        return roads

    def _generated_trips(self) -> Trips:
        count = self.demand.generated_trips

        def build(notes: list[str]) -> Trips:
            if self._built_in:
                rows = tables.manhattan_trips(self._whole_city(), count)
            else:
                rows = tables.trips_on_any_roads(self.roads, count)
            return self._placer("trips").place([("the generated day", rows, {})])

        self.record.generated.append("trips")
        trips = self._cached("trips", (self.roads, self.city.snap_m, self._built_in, count), build)
        self.record.count_dropped("trips", trips.dropped)
        return trips

    def _placer(self, name: str) -> Placer:
        return Placer(self.roads, self.city.snap_m, self.demand.taxi_zones, _FORMATS[name])

    def _read_trips(
        self, name: str, paths: tuple[Path, ...], format: TableFormat, date: datetime.date | None
    ) -> Trips:
        if len(set(self.record.checksums(name))) < len(paths):
            raise InputError(f"demand.{name} names one file twice, or a copy of it.")
        zones = self.record.checksums("taxi_zones")
        key = self.roads, self.city.snap_m, zones, format.model_dump_json(), date
        return self._cached(
            name,
            key,
            lambda notes: self._placer(name).place(_tables(name, paths, format, date, notes)),
        )

    def _read_stations(self, path: Path) -> pd.DataFrame:
        def build(notes: list[str]) -> tuple[pd.DataFrame, Mapping[str, int]]:
            table = readers.read_stations(path, format=self.city.stations_format)
            notes += table.notes
            return table.frame.drop(columns="name"), table.dropped

        frame, dropped = self._cached(
            "stations", self.city.stations_format.model_dump_json(), build
        )
        self.record.count_dropped("stations", dropped)
        return frame


def _tables(
    name: str,
    paths: tuple[Path, ...],
    format: TableFormat,
    date: datetime.date | None,
    notes: list[str],
) -> Iterator[tuple[str, pd.DataFrame, Mapping[str, int]]]:
    """Read files of trips in turn. Of several, it is enough that one holds the date."""
    from scenarios.readers.trips import NoTripsOnDateError  # slow to import

    without_date, days = [], []
    for path in paths:
        try:
            table = readers.read_trips(path, format=format, date=date, setting=_FORMATS[name])
        except NoTripsOnDateError as error:
            without_date.append(str(error))
            continue
        notes += table.notes
        if name == "trips":
            days.append(table.frame["day"])
            require_one_date(pd.concat(days))
        yield str(path), table.frame, table.dropped
    if len(without_date) == len(paths):
        raise InputError("\n".join(without_date))
    if without_date:
        notes.append(f"{len(without_date)} of {len(paths)} files have no trips on {date}.")
