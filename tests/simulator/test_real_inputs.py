"""From the command line: real files run and pass the audit, and bad ones end with their cause."""

import contextlib
import gzip
import io
import json
import shutil
from subprocess import CompletedProcess

import geopandas
import networkx as nx
import pandas as pd
import pytest

from simulator.cli import main

HEADER = "pickup_datetime,pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude\n"
TRIPS = HEADER + "2015-12-21 08:00:00,4.400,52.000,4.402,52.002\n" * 20


def mixfleet(*arguments):
    with (
        contextlib.redirect_stdout(io.StringIO()) as stdout,
        contextlib.redirect_stderr(io.StringIO()) as stderr,
        pytest.raises(SystemExit) as ended,
    ):
        main([str(argument) for argument in arguments])
    return CompletedProcess(arguments, ended.value.code, stdout.getvalue(), stderr.getvalue())


def run_and_audit(folder, *settings):
    result = mixfleet("run", "--data", folder, "--out", folder / "run", *settings)
    assert result.returncode == 0, result.stderr
    audit = mixfleet("audit", folder / "run")
    assert audit.returncode == 0, audit.stdout
    return [json.loads((folder / "run" / name).read_text()) for name in ("kpis.json", "run.json")]


def test_inspect_prints_the_reading_of_a_sample_as_json(data):
    name = "trips/yellow_tripdata_2016-11.csv"
    expected = json.loads((data / "samples/expected.json").read_text())[name]
    report = json.loads(mixfleet("inspect", data / "samples" / name, "--json").stdout)
    assert {key: report[key] for key in expected} == expected


def test_the_real_day_by_zone_in_todays_parquet_layout_runs_and_passes_the_audit(data, tmp_path):
    trips = pd.read_csv(data / "manhattan/trips.csv.gz", parse_dates=[1, 2])
    zones = geopandas.read_file(data / "manhattan/taxi_zones.zip").to_crs(4326)
    for end, column in (("pickup", "PULocationID"), ("dropoff", "DOLocationID")):
        points = geopandas.points_from_xy(
            trips.pop(f"{end}_longitude"), trips.pop(f"{end}_latitude")
        )
        zone, trip = points.sindex.query(zones.geometry, predicate="contains")
        trips[column] = 264
        trips.loc[trip, column] = zones["LocationID"].to_numpy()[zone]
    trips.astype({"passenger_count": float}).to_parquet(tmp_path / "trips.parquet")
    for name in ("roads.graphml", "stations.csv", "taxi_zones.zip"):
        shutil.copyfile(data / "manhattan" / name, tmp_path / name)

    kpis, info = run_and_audit(tmp_path, "--policy", "mmo")

    assert info["generated"] == []
    assert kpis["requests"] > 1000
    assert kpis["served_share"] > 0.3
    assert pd.read_parquet(tmp_path / "run/requests.parquet")["origin"].nunique() > len(zones)


def test_a_generated_day_on_roads_alone_runs_and_is_marked(data, tmp_path):
    shutil.copyfile(data / "samples/roads/Nootdorp.graphml", tmp_path / "roads.graphml")
    kpis, info = run_and_audit(tmp_path)
    assert "trips" in info["generated"]
    assert "roads" not in info["generated"]
    assert kpis["served_share"] > 0.3


def town():
    grid = nx.grid_2d_graph(4, 4).to_directed()
    for (column, row), node in grid.nodes(data=True):
        node.update(x=4.4 + column / 1000, y=52 + row / 1000)
    return "\n".join(nx.generate_graphml(nx.convert_node_labels_to_integers(grid)))


BAD = {
    "empty trips": ("trips.csv", "", "is empty"),
    "empty roads": ("roads.graphml", "", "is empty"),
    "cut-off trips": ("trips.csv", TRIPS[:-20], "cut off"),
    "cut-off gzip": ("trips.csv", gzip.compress(TRIPS.encode())[:-15], "cut off"),
    "cut-off roads": ("roads.graphml", town()[:900], "cut off"),
    "cut-off stations": ("stations.json", '{"fuel_stations": [{"id": 1, "lat', "cut off"),
    "roads as trips": ("trips.csv", town(), "wrong kind"),
    "trips as roads": ("roads.graphml", TRIPS, "wrong kind"),
    "trips as stations": ("stations.csv", TRIPS, "right kind of file"),
    "trips elsewhere": ("trips.csv", TRIPS.replace(",4.4", ",5.4"), "lies on the network"),
    "swapped axes": (
        "trips.csv",
        HEADER + "2015-12-21 08:00:00,52.000,4.400,52.002,4.402\n",
        "swap_lon_lat",
    ),
    "no trips on the date": ("trips.csv", TRIPS.replace("-21", "-22"), "no trips on 2015-12-21"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_ends_with_exit_2_and_the_cause(tmp_path, case):
    name, content, cause = BAD[case]
    for file, text in {"roads.graphml": town(), "trips.csv": TRIPS, name: content}.items():
        (tmp_path / file).write_bytes(text if isinstance(text, bytes) else text.encode())
    date = "demand.date=2015-12-21"
    result = mixfleet("run", "--data", tmp_path, "--set", date, "--out", tmp_path / "run")
    message = " ".join(result.stderr.split())
    assert (result.returncode, cause in message, name in message) == (2, True, True), message
    assert not (tmp_path / "run").exists()
