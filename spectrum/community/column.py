"""The settings of the water column and of the benthos."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from spectrum.habitat import ByDepth, parse_by_depth
from spectrum.settings import Section, setting


class Profile(Section):
    """An idealised profile under a forcing that gives only the surface water."""

    mixed_layer: float = setting(
        30.0, "Depth down to which the water is that of the surface", "m", ge=0, le=1e4
    )
    thermocline: float = setting(
        150.0,
        "Distance below the mixed layer in which temperature goes 63 % of the way to that of the "
        "deep water",
        "m",
        ge=0.01,
        le=1e4,
    )
    deep_temperature: float = setting(
        4.0, "Temperature of the deep water, unless the surface is colder", "degC", ge=-3, le=45
    )
    minimum_depth: float = setting(350.0, "Depth of the oxygen minimum", "m", gt=0, le=1e4)
    minimum_oxygen: float = setting(2.0, "Oxygen at that depth", "kPa", ge=0, le=65)
    minimum_width: float = setting(
        250.0,
        "Distance from the minimum at which its deficit of oxygen has fallen by a factor e",
        "m",
        ge=0.01,
        le=1e4,
    )
    bottom: float = setting(
        500.0, "Depth down to which species without a habitat live", "m", gt=0, le=1.1e4
    )
    floor: float = setting(4000.0, "Depth of the sea floor", "m", gt=0, le=1.1e4)

    @model_validator(mode="after")
    def _minimum_below_mixed_layer(self) -> Self:
        self.require_below("mixed_layer", "minimum_depth")
        return self


class Column(Section):
    """Layers of water, between which every size class shares its time."""

    enabled: bool = setting(False, "Whether fish choose their depth")
    layers: int = setting(
        8,
        "Number of layers. They are thinnest at the surface; one is the well-mixed box",
        ge=1,
        le=200,
    )
    choice: Literal["fitness", "production", "fixed", "frozen"] = setting(
        "fitness",
        "What sets a fish's depths: production over mortality, production alone, the profile "
        "`fixed_profile`, or the choice that it made in the baseline climate",
    )
    choosiness: float = setting(
        2.0, "Exponent k of a layer's fitness in the preference for it", ge=0, le=6
    )
    rate: float = setting(
        2.0, "Rate at which the preference follows the layers' fitness", "year-1", ge=0, le=1e6
    )
    fixed_profile: ByDepth | None = setting(
        None,
        "For the choice 'fixed': pairs of a depth in m and the relative density of fish there. If "
        "unset, it is the plankton's profile",
    )
    plankton_depth: float = setting(
        150.0,
        "Depth in which plankton thins by a factor e, where the forcing has no profile of it",
        "m",
        ge=1,
        le=1e30,
    )
    light_depth: float = setting(
        300.0,
        "Depth in which the advantage of hunting by sight falls by a factor e",
        "m",
        ge=1,
        le=1e30,
    )
    floor_layer: float = setting(
        10.0,
        "Thickness of the layer on the sea floor, up to a quarter of the water's depth",
        "m",
        ge=0.1,
        le=1000,
    )
    shelf: bool = setting(
        False,
        "Whether a cell has two floor layers, one for its share of shelf and one for the rest",
    )
    profile: Profile | None = setting(
        None, "An idealised profile for a forcing without depths; any of its keys turns it on"
    )

    @model_validator(mode="after")
    def _room_for_the_shelf(self) -> Self:
        if self.enabled and self.shelf and self.layers < 3:
            raise ValueError("shelf = true needs three layers or more")
        return self

    @field_validator("fixed_profile", mode="before")
    @classmethod
    def _pairs(cls, given: Any) -> ByDepth | None:
        pairs = None if given is None else parse_by_depth(given)
        if pairs and (min(x for _, x in pairs) < 0 or not any(x for _, x in pairs)):
            raise ValueError("its densities must not be negative, nor all zero")
        return pairs


class Benthos(Section):
    """The animals of the sea floor: a second resource, fed by the carbon that sinks there."""

    enabled: bool = setting(False, "Whether there is a benthos")
    flux: float | None = setting(
        None,
        "Organic carbon that reaches the floor. If unset, it is the forcing's, or else follows "
        "from the plankton and the floor's depth",
        "g m-2 year-1",
        ge=0,
        le=1e5,
    )
    efficiency: float = setting(
        0.1, "Share of that carbon that becomes production which fish can eat", ge=0, le=1
    )
    smallest: float = setting(1e-3, "Weight of the smallest benthos", "g", ge=1e-9, le=1e6)
    largest: float = setting(10.0, "Weight of the largest benthos", "g", ge=1e-9, le=1e6)
    rate: float = setting(
        1.0,
        "Turnover of benthos of 1 g at 15 °C; it falls with weight^(1/4)",
        "year-1",
        gt=0,
        le=1e6,
    )
    activation_energy: float = setting(
        0.52, "Activation energy of that turnover", "eV", ge=-3, le=3
    )
    critical_oxygen: float = setting(
        2.0, "Oxygen at the floor below which the benthos dies back", "kPa", gt=0, le=65
    )
    anoxic_mortality: float = setting(
        20.0, "Mortality of the benthos in water without oxygen", "year-1", ge=0, le=1e6
    )

    @model_validator(mode="after")
    def _weights_in_order(self) -> Self:
        self.require_below("smallest", "largest")
        return self
