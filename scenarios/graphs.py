"""Give a graph from Python a file, so that a scenario can name it and a run can be repeated."""

import hashlib
import io
import tempfile
from pathlib import Path
from typing import Any

import networkx as nx

from scenarios.cache import atomic_path, cache_root
from scenarios.network import road_class
from scenarios.readers import read_roads


def store_graph(graph: Any) -> Path:
    """Write what a simulation uses of a graph to GraphML, named by its content."""
    roads = read_roads(graph)
    plain: nx.MultiDiGraph[Any] = nx.MultiDiGraph(crs="epsg:4326", simplified="True")
    for node, tags in roads.nodes(data=True):
        plain.add_node(node, x=repr(float(tags["x"])), y=repr(float(tags["y"])))
    for start, end, tags in roads.edges(data=True):
        numbers = {name: repr(float(tags[name])) for name in ("length", "travel_time")}
        plain.add_edge(start, end, highway=road_class(tags), **numbers)
    content = io.BytesIO()
    nx.write_graphml_xml(plain, content)
    name = f"{hashlib.sha256(content.getvalue()).hexdigest()[:32]}.graphml"
    path = cache_root() / "graphs" / name
    try:
        with atomic_path(path) as draft:
            draft.write_bytes(content.getvalue())
    except OSError:
        path = Path(tempfile.mkdtemp(prefix="mixfleet-")) / name
        path.write_bytes(content.getvalue())
    return path.resolve()
