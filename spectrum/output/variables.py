"""The table of variables. It drives what the step records, the files, and the manual."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrum.engine.names import Field, Limiting, Stock

Kind: TypeAlias = Literal[
    "class",
    "species",
    "total",
    "resource",
    "water",
    "habitat",
    "range",
    "mean",
    "layers",
    "depth",
    "profile",
    "stock",
    "gear",
]

DIMENSIONS: dict[Kind, tuple[str, ...]] = {
    "class": ("species", "size"),
    "species": ("species",),
    "total": (),
    "resource": ("resource_size",),
    "water": (),
    "habitat": ("species",),
    "range": ("weight_range",),
    "stock": (),
    "mean": ("species",),
    "layers": ("species", "depth"),
    "depth": ("depth",),
    "profile": ("depth",),
    "gear": ("gear", "species"),
}
"""The dimensions of each kind of variable, besides time and the grid's."""


@dataclass(frozen=True)
class Variable:
    """One variable of a result. `source` is what the step records, or a field of the forcing."""

    kind: Kind
    source: Field | Stock | str
    units: str
    long_name: str
    more: dict[str, Any] = field(default_factory=dict)
    needs: Literal["column", "benthos"] | None = None
    """The part of the model without which a run lacks it."""

    def attributes(self, per_area: bool = True) -> dict[str, Any]:
        """Its CF attributes. An imported model's stocks are totals, not `per_area`."""
        units = self.units if per_area or self.kind == "water" else self.units.replace("m-2", "")
        return {"units": " ".join(units.split()), "long_name": self.long_name, **self.more}

    @property
    def dtype(self) -> type[np.number[Any]]:
        """The type of its values."""
        return np.int8 if "flag_values" in self.more else np.float64


_TEMPERATURE = {"standard_name": "sea_water_temperature", "units_metadata": "temperature: on_scale"}
_LIMITS: dict[str, NDArray[np.int8] | str] = {
    "flag_values": np.array(list(Limiting), dtype=np.int8),
    "flag_meanings": " ".join(factor.name.lower() for factor in Limiting),
}

VARIABLES: dict[str, Variable] = {
    "temperature": Variable("water", "temperature", "degC", "Temperature", _TEMPERATURE),
    "oxygen": Variable("water", "oxygen", "kPa", "Partial pressure of oxygen"),
    "plankton": Variable("water", "plankton", "g m-2", "Wet weight of plankton in the forcing"),
    "habitat_temperature": Variable(
        "habitat", "temperature", "degC", "Temperature of the species' habitat", _TEMPERATURE
    ),
    "habitat_oxygen": Variable(
        "habitat", "oxygen", "kPa", "Partial pressure of oxygen in the species' habitat"
    ),
    "total_biomass": Variable("total", Field.BIOMASS, "g m-2", "Wet weight of all fish"),
    "total_production": Variable(
        "total", Field.CLASS_PRODUCTION, "g m-2 year-1", "Growth and spawning of all fish"
    ),
    "total_catch": Variable("total", Field.CATCH, "g m-2 year-1", "Catch of all fish"),
    "species_biomass": Variable("species", Field.BIOMASS, "g m-2", "Wet weight of the species"),
    "species_production": Variable(
        "species", Field.CLASS_PRODUCTION, "g m-2 year-1", "Growth and spawning of the species"
    ),
    "species_catch": Variable("species", Field.CATCH, "g m-2 year-1", "Catch of the species"),
    "gear_catch": Variable(
        "gear", "gear_catch", "g m-2 year-1", "Catch of the species by the gear"
    ),
    "spawning_biomass": Variable(
        "species", Field.SPAWNING_BIOMASS, "g m-2", "Wet weight of the species' mature fish"
    ),
    "mean_fishing_mortality": Variable(
        "species", Stock.MEAN_FISHING, "year-1", "Mean F, with each size weighted by its catch"
    ),
    "eggs": Variable("species", Stock.EGGS, "m-2 year-1", "Viable eggs, before density dependence"),
    "recruits": Variable("species", Stock.RECRUITS, "m-2 year-1", "Recruits"),
    "resource_density": Variable(
        "resource", "resource", "g-1 m-2", "Number density of the resource"
    ),
    "biomass": Variable("class", Field.BIOMASS, "g m-2", "Wet weight in the size class"),
    "density": Variable("class", Field.DENSITY, "g-1 m-2", "Number density"),
    "catch": Variable("class", Field.CATCH, "g m-2 year-1", "Catch from the size class"),
    "activity": Variable("class", Field.ACTIVITY, "1", "Share of time spent foraging"),
    "activity_limit": Variable(
        "class", Field.LIMIT, "1", "Highest activity that oxygen supply allows"
    ),
    "activity_optimum": Variable(
        "class", Field.OPTIMUM, "1", "Activity at which production is highest"
    ),
    "preferred_activity": Variable(
        "class", Field.PREFERRED, "1", "Activity before the oxygen limit"
    ),
    "limiting_factor": Variable(
        "class", Field.LIMITING_FACTOR, "1", "What holds intake back", _LIMITS
    ),
    "exposure": Variable("class", Field.EXPOSURE, "1", "Exposure to predators"),
    "feeding_level": Variable("class", Field.FEEDING, "1", "Intake as a share of maximum intake"),
    "factorial_scope": Variable(
        "class", Field.SCOPE, "1", "Aerobic scope: oxygen supply over resting demand"
    ),
    "food": Variable("class", Field.FOOD, "g m-2", "Prey within reach"),
    "encounter": Variable(
        "class", Field.ENCOUNTER, "g year-1", "Food that a fish would meet if always foraging"
    ),
    "intake": Variable("class", Field.INTAKE, "g year-1", "Food that a fish eats"),
    "metabolism": Variable("class", Field.METABOLISM, "g year-1", "Resting metabolism of a fish"),
    "activity_metabolism": Variable(
        "class", Field.FORAGING_COST, "g year-1", "What its foraging costs a fish"
    ),
    "production": Variable(
        "class", Field.PRODUCTION, "g year-1", "What a fish has left for growth and reproduction"
    ),
    "growth": Variable("class", Field.GROWTH, "g year-1", "Growth of a fish"),
    "reproduction": Variable("class", Field.REPRODUCTION, "g year-1", "Spawn of a fish"),
    "reproductive_demand": Variable(
        "class", Field.REPRODUCTIVE_DEMAND, "g year-1", "Production at which an adult stops growing"
    ),
    "maturity": Variable("class", Field.MATURITY, "1", "Share that is mature"),
    "mortality": Variable("class", Field.MORTALITY, "year-1", "Mortality from all causes"),
    "predation_mortality": Variable("class", Field.PREDATION, "year-1", "Mortality from predators"),
    "fishing_mortality": Variable("class", Field.FISHING, "year-1", "Mortality from fishing"),
    "background_mortality": Variable(
        "class", Field.BACKGROUND, "year-1", "Mortality from other causes"
    ),
    "starvation_mortality": Variable(
        "class", Field.STARVATION, "year-1", "Mortality from starvation"
    ),
    "suffocation_mortality": Variable(
        "class", Field.SUFFOCATION, "year-1", "Mortality from lack of oxygen"
    ),
}

_OF_A_COLUMN = {
    "mean_depth": Variable("mean", Field.DEPTH, "m", "Mean depth of the species' biomass"),
    "mean_habitable_thickness": Variable(
        "mean",
        Field.HABITABLE_THICKNESS,
        "m",
        "Mean over the species' biomass of habitable_thickness",
    ),
    "biomass_by_depth": Variable("layers", Field.BIOMASS, "g m-2", "Wet weight in the layer"),
    "oxygen_use_by_depth": Variable(
        "depth", Field.RESPIRATION, "mol m-2 year-1", "Oxygen that fish use in the layer"
    ),
    "egestion_by_depth": Variable(
        "depth",
        Field.UNASSIMILATED,
        "g m-2 year-1",
        "Carbon that fish egest and excrete in the layer",
    ),
    "temperature_by_depth": Variable(
        "profile", "temperature", "degC", "Temperature of the layer", _TEMPERATURE
    ),
    "oxygen_by_depth": Variable(
        "profile", "oxygen", "kPa", "Partial pressure of oxygen in the layer"
    ),
    "class_depth": Variable("class", Field.DEPTH, "m", "Mean depth of the size class"),
    "class_temperature": Variable(
        "class", Field.TEMPERATURE, "degC", "Temperature that the size class lives in", _TEMPERATURE
    ),
    "class_oxygen": Variable("class", Field.OXYGEN, "kPa", "Oxygen that the size class lives in"),
    "habitable_thickness": Variable(
        "class", Field.HABITABLE_THICKNESS, "m", "Thickness of the breathable water in its range"
    ),
}
VARIABLES |= {name: replace(entry, needs="column") for name, entry in _OF_A_COLUMN.items()}
VARIABLES |= {
    "benthos_biomass": Variable(
        "stock", "benthos", "g m-2", "Wet weight of the benthos", needs="benthos"
    ),
    "benthos_density": Variable(
        "resource", "benthos", "g-1 m-2", "Number density of the benthos", needs="benthos"
    ),
}

ALWAYS = ("temperature", "oxygen", "total_biomass", "species_biomass")
"""Saved whatever `output.variables` says."""

ON_A_GRID = (
    "plankton",
    "total_production",
    "total_catch",
    "mean_depth",
    "biomass_by_depth",
    "benthos_biomass",
)
"""Saved on a grid besides those, unless `output.variables` is set."""

RANGE_VARIABLES: dict[str, Variable] = {
    "range_biomass": Variable("range", "biomass", "g m-2", "Wet weight in the range of weights"),
    "range_catch": Variable("range", "catch", "g m-2 year-1", "Catch from the range of weights"),
}
"""Saved with `output.weight_ranges`. Each is its `source` in `VARIABLES`, summed over a range."""


def entry_of(name: str) -> Variable:
    """The variable of this name, from either table."""
    return RANGE_VARIABLES.get(name) or VARIABLES[name]


def sources(names: Iterable[str], *kinds: Kind) -> tuple[Field, ...]:
    """The step's fields behind those of `names` that are of one of `kinds`."""
    wanted = (VARIABLES[name].source for name in names if VARIABLES[name].kind in kinds)
    return tuple(dict.fromkeys(source for source in wanted if isinstance(source, Field)))
