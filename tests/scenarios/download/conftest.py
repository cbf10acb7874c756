"""A stand-in for all five services, on a loopback port. No test reaches any other address."""

import io
import json
import re
import threading
import time
import zipfile
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from scenarios.download import portal

PLACES = {
    "Manhattan, New York, USA": ("Manhattan, New York, United States", -73.99, 40.75, 0.01),
    "Jersey City": ("Jersey City, New Jersey, United States", -74.07, 40.72, 0.01),
    "Texas": ("Texas, United States", -100, 30, 5),
}


def geocoded(query):
    if query not in PLACES:
        return []
    name, west, south, size = PLACES[query]
    area = shapely.box(west, south, west + size, south + size).__geo_interface__
    bounds = [south, south + size, west, west + size]
    place = {"display_name": name, "lon": west, "lat": south, "importance": 1}
    return [place | {"geojson": area, "boundingbox": bounds}]


def street_grid(west, south):
    ids = np.arange(1, 26).reshape(5, 5)
    nodes = [
        {"type": "node", "id": int(node), "lon": west + (x + 1) / 600, "lat": south + (y + 1) / 600}
        for (x, y), node in np.ndenumerate(ids)
    ]
    tags = {"highway": "residential", "maxspeed": "25 mph"}
    ways = [
        {"type": "way", "id": 100 + at, "nodes": street, "tags": tags}
        for at, street in enumerate(ids.tolist() + ids.T.tolist())
    ]
    return {"elements": nodes + ways}


def day_of_trips(day, count):
    times = pd.Timestamp(day) + pd.to_timedelta(np.arange(count) * 60, "s")
    return pd.DataFrame(
        {
            "vendor_id": 1,
            "pickup_datetime": times.strftime("%Y-%m-%dT%H:%M:%S.000"),
            "pickup_longitude": -73.988,
            "pickup_latitude": 40.752,
            "dropoff_longitude": -73.983,
            "dropoff_latitude": 40.757,
            "fare_amount": np.arange(count) + 3,
            "mta_tax": 0.5,
        }
    )


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """The files on the stand-in for the TLC's host."""
    folder = tmp_path_factory.mktemp("zones")
    boxes = [shapely.box(west, 40.75, west + 0.005, 40.76) for west in (-73.99, -73.985)]
    zones = geopandas.GeoDataFrame({"LocationID": [1, 2]}, geometry=boxes, crs=4326)
    zones.to_crs(2263).to_file(folder / "taxi_zones.shp")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"taxi_zones/{path.name}")
    times = pd.Timestamp("2025-02-01") + pd.to_timedelta(np.arange(20_000) * 120, "s")
    month = pd.DataFrame({"tpep_pickup_datetime": times, "PULocationID": 1, "DOLocationID": 2})
    return {
        "/misc/taxi_zones.zip": packed.getvalue(),
        "/trip-data/yellow_tripdata_2025-02.parquet": month.to_parquet(),
    }


class StandIn(ThreadingHTTPServer):
    """Answers as the services do. `faults[word]` lists what goes wrong with the next replies.

    The word is looked for in the request's path and query. A fault is a status code, a reply to
    send in place of the right one, "cut" (the connection breaks halfway), "short" (half a reply
    with a length that fits it), "drop" (no reply at all) or None.
    """

    def __init__(self, published):
        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.published = dict(published)
        self.faults = defaultdict(list)
        self.log, self.pauses = [], []
        self.retry_after, self.longest_page = "7", 1000
        self.trips = pd.concat([day_of_trips("2015-12-01", 25), day_of_trips("2015-12-02", 4)])

    def asked(self, word):
        return [headers for request, headers in self.log if word in request]

    def answer(self, path, query):
        if path == "/search":
            return json.dumps(geocoded(query["q"])).encode()
        if path == "/interpreter":
            south, west = map(float, re.search(r"poly:'(\S+) (\S+)", query["data"]).groups())
            _, west, south, _ = min(PLACES.values(), key=lambda place: abs(place[1] - west))
            return json.dumps(street_grid(west, south)).encode()
        if path == "/api/alt-fuel-stations/v1.json":
            station = {"longitude": -73.985, "latitude": 40.755, "ev_dc_fast_num": None}
            stations = [station | {"id": at, "ev_level2_evse_num": at} for at in (3, 1, 2)]
            return json.dumps({"total_results": 3, "fuel_stations": stations}).encode()
        return self.page(query) if path == "/resource/2yzn-sicd.csv" else self.published.get(path)

    def page(self, query):
        rows = self.trips
        if "$where" in query:
            first, last = re.findall(r"'(.*?)'", query["$where"])
            rows = rows[(rows["pickup_datetime"] >= first) & (rows["pickup_datetime"] < last)]
        if query.get("$select") == "count(*)":
            return f'"count"\n"{len(rows)}"\n'.encode()
        if query.get("$order") != ":id":
            rows = rows.sample(frac=1, random_state=len(self.log))
        if "$select" in query:
            rows = rows[query["$select"].split(",")]
        size = min(int(query.get("$limit", 1000)), self.longest_page)
        return rows[int(query.get("$offset", 0)) :][:size].to_csv(index=False, quoting=1).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        query = dict(parse_qsl(url.query) + parse_qsl(form))
        request = " ".join([url.path, *(f"{key}={value}" for key, value in query.items())])
        server.log.append((request, self.headers))
        due = [faults for word, faults in server.faults.items() if word in request and faults]
        fault = due[0].pop(0) if due else None
        body = fault if isinstance(fault, bytes) else server.answer(url.path, query)
        if isinstance(fault, int) or body is None:
            self.reply(fault or 403, b"No", {"Retry-After": server.retry_after})
        elif fault != "drop":
            self.send_content(body[: len(body) // 2] if fault == "short" else body, fault == "cut")

    def do_POST(self):
        self.do_GET()

    def send_content(self, body, cut):
        status, headers = 200, {"ETag": f'"{len(body)}"'}
        if self.headers.get("If-Range") == headers["ETag"]:
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            status, body = 206 if start < len(body) else 416, body[start:]
        self.reply(status, body, headers, len(body) // 2 if cut else None)

    def reply(self, status, body, headers, sent=None):
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:sent])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(published, monkeypatch):
    """Point every download at the stand-in, and record pauses in place of waiting."""
    with StandIn(published) as server:
        monkeypatch.setenv("MIXFLEET_DOWNLOAD_ADDRESS", server.address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("NLR_API_KEY", raising=False)
        monkeypatch.setattr(time, "sleep", server.pauses.append)
        monkeypatch.setattr(portal, "PAGE_ROWS", 10)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
