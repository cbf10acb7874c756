"""Turn coordinates into longitude and latitude, and notice when they are something else."""

from typing import Any

import numpy as np
import pyproj

from scenarios.errors import InputError
from scenarios.readers.tables import Rows, Table

LON_LAT = "EPSG:4326"
_SOUTHERNMOST_ROAD = -60


def to_lon_lat(x: np.ndarray, y: np.ndarray, crs: Any, source: object) -> tuple[Any, Any]:
    """Convert from any coordinate system. `source` says where `crs` came from, for messages."""
    try:
        transformer = pyproj.Transformer.from_crs(crs, LON_LAT, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{source}: {crs!r} is no known coordinate system.") from None
    lon, lat = transformer.transform(x.tolist(), y.tolist())
    return np.array(lon), np.array(lat)


def on_earth(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Tell which positions are valid degrees."""
    return np.asarray((np.abs(lon) <= 180) & (np.abs(lat) <= 90))


def looks_swapped(lon: np.ndarray, lat: np.ndarray) -> bool:
    """Tell whether most positions can be on a road only if their axes are exchanged."""
    as_given = on_earth(lon, lat) & (lat > _SOUTHERNMOST_ROAD)
    exchanged = on_earth(lat, lon) & (lon > _SOUTHERNMOST_ROAD)
    return bool((exchanged & ~as_given).sum() > as_given.sum())


def read_positions(table: Table, rows: Rows, prefix: str = "") -> tuple[np.ndarray, np.ndarray]:
    """Read the roles `prefix`lon and `prefix`lat: NaN where blank, zero or not on earth."""
    lon, lat = table.numbers(rows, f"{prefix}lon"), table.numbers(rows, f"{prefix}lat")
    if table.format.swap_lon_lat:
        lon, lat = lat, lon
    given = ~np.isnan(lon + lat) & ((lon != 0) | (lat != 0))
    if table.format.crs:
        lon, lat = to_lon_lat(lon, lat, table.format.crs, f"{table.setting}.crs")
    valid = given & on_earth(lon, lat)
    if looks_swapped(lon[given], lat[given]):
        cell = table.cite(rows, f"{prefix}lat", given)
        remedy = f"swap_lon_lat = {'false' if table.format.swap_lon_lat else 'true'}"
        raise table.ambiguous(f"longitude and latitude seem to be swapped, as in {cell}", remedy)
    if valid.sum() < given.sum() / 2:
        cell = table.cite(rows, f"{prefix}lon", given & ~valid)
        remedy = 'crs to their coordinate system, such as "EPSG:2263"'
        raise table.ambiguous(f"positions such as {cell} are not degrees", remedy)
    return np.where(valid, lon, np.nan), np.where(valid, lat, np.nan)
