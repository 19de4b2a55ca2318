"""What the ISIMIP3 protocol prescribes: names, periods and variables."""

import math
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, Self

from pydantic import field_validator, model_validator

from spectrum.settings import Section, setting

BIN_EDGES = (1.0, 10.0, 100.0, 1e3, 1e4, 1e5, math.inf)
"""g."""
RUN_OUTPUT: dict[str, Any] = {
    "interval": 1 / 12,
    "statistic": "mean",
    "weight_ranges": BIN_EDGES,
    "variables": ("species_catch", "total_catch"),
}
"""The `[output]` table of a run from which the files can be written."""

EPOCHS = {"3a": 1901, "3b": 1601}
PERIODS = {
    "3a": {"historical": (1961, 2010)},
    "3b": {"pre-industrial": (1601, 1849), "historical": (1850, 2014), "future": (2015, 2100)},
}
"""The first and last year of each."""

_LENGTHS = {
    "30cm": ("Small", "<30cm", (0.0, 30.0)),
    "30to90cm": ("Medium", ">=30cm and <90cm", (30.0, 90.0)),
    "90cm": ("Large", ">=90cm", (90.0, math.inf)),
}


class ProtocolVariable(NamedTuple):
    """One variable of the protocol."""

    name: str
    long_name: str
    source: str
    """The variable of a result that it is made from."""
    demersal: bool | None = None
    """Whether it holds the demersal species or the pelagic ones; None is all."""
    lengths: tuple[float, float] = (0.0, math.inf)
    """The asymptotic lengths (cm) of the species that it holds."""


def quantities(fished: bool, industrial: bool) -> Iterator[ProtocolVariable]:
    """The variables of biomass and, if the run is `fished`, those of catch.

    The `industrial` catch is in FishMIP's own protocol for 3a, and not in ISIMIP's.
    """
    yield ProtocolVariable("tcb", "Total Consumer Biomass Density", "species_biomass")
    yield ProtocolVariable(
        "tcblog10", "Total Consumer Biomass Density in log10 Weight Bins", "range_biomass"
    )
    if fished:
        yield ProtocolVariable(
            "tc", "Total Catch (all commercial functional groups / size classes)", "species_catch"
        )
        yield ProtocolVariable("tclog10", "Total Catch in log10 Weight Bins", "range_catch")
    if fished and industrial:
        meaning = "Total Industrial Catch Density (all commercial functional groups / size classes)"
        yield ProtocolVariable("tic", meaning, "species_catch")
    for what, total in (("Biomass", "Biomass Density"), ("Catch", "Catch"))[: 1 + fished]:
        source, letter = f"species_{what.lower()}", what[0].lower()
        for group in ("Pelagic", "Demersal"):
            own, demersal = group[0].lower(), group == "Demersal"
            yield ProtocolVariable(f"t{own}{letter}", f"Total {group} {total}", source, demersal)
            for ending, (size, limits, lengths) in _LENGTHS.items():
                meaning = f"{what} Density of {size} {group}s {limits}"
                yield ProtocolVariable(f"{letter}{own}{ending}", meaning, source, demersal, lengths)


def _word(default: object, meaning: str) -> Any:
    """A part of a file's name."""
    return setting(default, meaning, pattern=r"^[a-z0-9][a-z0-9+.-]*$")


class Submission(Section):
    """What the files are called, and who made them."""

    round: Literal["3a", "3b"] = setting(..., "The simulation round")
    climate_forcing: str = _word(
        ..., "The climate model, such as gfdl-esm4, or gfdl-mom6-cobalt2 in round 3a"
    )
    climate_scenario: str = _word(
        ..., "The climate scenario, such as ssp585 or historical, or obsclim in round 3a"
    )
    soc_scenario: str = _word(
        "nat", "The fishing scenario, such as histsoc; nat is without fishing"
    )
    sens_scenario: str = _word(
        "default", "The sensitivity scenario; in round 3a, 60arcmin is the 1-degree grid"
    )
    bias_adjustment: str = _word(
        "nobasd", "The bias adjustment of the forcing, which round 3a does not name"
    )
    model: str = _word("adaptive-spectrum", "The model's name")
    region: str = _word("global", "'global', or the name of an ocean region whose mean is written")
    at: tuple[float, float] | None = setting(
        None, "Latitude and longitude of the region. If unset, they are those of the run", "degree"
    )
    demersal: tuple[str, ...] | None = setting(
        None, "The demersal species. If unset, they are those whose habitat is the bottom"
    )
    industrial: tuple[str, ...] | None = setting(
        None, "The gears of the industrial fleet, or 'all', whose catch is written as tic"
    )
    institution: str = setting(..., "Where the run was made", min_length=1)
    contact: str = setting(..., "Who answers for it, as NAME <EMAIL>", pattern=r".+<.+@.+>")

    @field_validator("at", mode="before")
    @classmethod
    def _numbers_in_text(cls, given: object) -> object:
        return given.split(",") if isinstance(given, str) else given

    @field_validator("demersal", "industrial", mode="before")
    @classmethod
    def _one_name(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _on_the_globe(self) -> Self:
        if self.at and not (abs(self.at[0]) <= 90 and abs(self.at[1]) <= 360):
            raise ValueError("'at' must be LAT,LON with the latitude between -90 and 90")
        return self

    @property
    def cell_width(self) -> float:
        """Of the global grid, in degrees."""
        return 0.25 if self.round == "3a" and "60arcmin" not in self.sens_scenario else 1.0

    def path(self, period: str, variable: str, first: int, last: int) -> str:
        """Where the file of `variable` goes, for the years from `first` to `last` of `period`."""
        climate, soc = self.climate_scenario, self.soc_scenario
        # Scenarios share their past, which has names of its own.
        if period == "historical" and climate.startswith("ssp"):
            climate = "historical"
        if period != "future":
            soc = soc.rpartition("-from-")[2]
        if period == "pre-industrial":
            climate, soc = "picontrol", "1850soc" if soc == "histsoc" else soc
        bias = [self.bias_adjustment] if self.round == "3b" else []
        words = [self.model, self.climate_forcing, *bias, climate, soc, self.sens_scenario]
        name = "_".join([*words, variable, self.region, "monthly", str(first), str(last)])
        return f"{self.climate_forcing}/{period}/{name}.nc"
