import itertools

import networkx as nx
import pandas as pd
import pytest

from scenarios import load_scenario
from scenarios.world import prepare


class Town:
    """Five by five crossings, 200 m and 20 s apart. Node 5 * row + column has the id 100 + node."""

    def __init__(self, folder):
        self.folder = folder
        self.graph = nx.MultiDiGraph(crs="epsg:4326")
        for node in range(25):
            self.graph.add_node(100 + node, x=self.at(node)[0], y=self.at(node)[1])
        for one, other in itertools.permutations(range(25), 2):
            if abs(one // 5 - other // 5) + abs(one % 5 - other % 5) == 1:
                highway = "primary" if max(one, other) < 5 else "residential"
                tags = {"length": 200.0, "travel_time": 20.0, "highway": highway}
                self.graph.add_edge(100 + one, 100 + other, **tags)

    @staticmethod
    def at(node):
        return round(10 + 0.0028 * (node % 5), 6), round(50 + 0.0018 * (node // 5), 6)

    def box(self, south_west, north_east):
        """A polygon just around the nodes between two corners."""
        (west, south), (east, north) = self.at(south_west), self.at(north_east)
        west, south, east, north = west - 5e-4, south - 5e-4, east + 5e-4, north + 5e-4
        return [[west, south], [east, south], [east, north], [west, north]]

    def table(self, name, **columns):
        path = self.folder / name
        pd.DataFrame(columns).to_csv(path, index=False)
        return path

    def points(self, name, nodes, **columns):
        lon, lat = zip(*map(self.at, nodes), strict=True)
        return self.table(name, lon=lon, lat=lat, **columns)

    def trips(self, rows, name="trips.csv", day="2024-05-07", **columns):
        """Write (time_s, origin, destination) rows as a table with coordinates."""
        times, origins, destinations = zip(*rows, strict=True)
        days = pd.to_datetime([day] * len(rows) if isinstance(day, str) else day)
        for end, nodes in (("pickup", origins), ("dropoff", destinations)):
            lon, lat = zip(*map(self.at, nodes), strict=True)
            columns |= {f"{end}_longitude": lon, f"{end}_latitude": lat}
        when = (days + pd.to_timedelta(list(times), "s")).strftime("%Y-%m-%d %H:%M:%S")
        return self.table(name, pickup_datetime=when, **columns)

    def scenario(self, overrides=None):
        nx.write_graphml(self.graph, self.folder / "roads.graphml")
        file = self.folder / "town.toml"
        file.write_text(
            'city.roads = "roads.graphml"\nfleets.av = { kind = "autonomous", size = 4 }\n'
        )
        return load_scenario(file, overrides=overrides)

    def world(self, overrides=None):
        return prepare(self.scenario(overrides))


@pytest.fixture
def town(tmp_path, monkeypatch):
    """A small city, with a cache of its own."""
    monkeypatch.setenv("MIXFLEET_CACHE", str(tmp_path / "cache"))
    return Town(tmp_path.resolve())
