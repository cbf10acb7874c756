"""Maps, charts, GeoJSON and the report. They read results, never the engine or its inputs."""

from simulator.views.day_charts import kpi_chart, solver_chart
from simulator.views.fleet_charts import occupancy_chart, state_chart
from simulator.views.fleet_maps import fleet_map
from simulator.views.gallery import plot
from simulator.views.geo import routes, sites, stops
from simulator.views.place_maps import demand_map, site_map
from simulator.views.route_maps import route_map
from simulator.views.study_charts import comparison_chart, sweep_chart

__all__ = [
    "comparison_chart",
    "demand_map",
    "fleet_map",
    "kpi_chart",
    "occupancy_chart",
    "plot",
    "route_map",
    "routes",
    "site_map",
    "sites",
    "solver_chart",
    "state_chart",
    "stops",
    "sweep_chart",
]
