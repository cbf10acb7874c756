"""The scenario: one frozen object for one TOML file."""

from pydantic import Field, NonNegativeInt

from scenarios.schema.base import Section
from scenarios.schema.fleets import Fleet
from scenarios.schema.inputs import City, Demand, Zone
from scenarios.schema.operations import Dispatch, Riders, Selection, Service


class Scenario(Section):
    """Everything that decides a run: city, demand, fleets and rules."""

    name: str = "scenario"
    seed: NonNegativeInt = 0
    city: City = City()
    demand: Demand = Demand()
    zones: dict[str, Zone] = Field(default_factory=dict)
    service: Service = Service()
    riders: Riders = Riders()
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    selection: Selection = Selection()
    dispatch: Dispatch = Dispatch()
