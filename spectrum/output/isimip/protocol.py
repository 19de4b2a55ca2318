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


class Quantity(NamedTuple):
    """One variable of the protocol."""

    name: str
    long_name: str
    source: str
    """The variable of a result that it is made from."""
    demersal: bool | None = None
    """Whether it holds the demersal species or the pelagic ones; None is all."""
    lengths: tuple[float, float] = (0.0, math.inf)
    """The asymptotic lengths (cm) of the species that it holds."""


def quantities(fished: bool) -> Iterator[Quantity]:
    """The variables of biomass and, if the run is `fished`, those of catch."""
    yield Quantity("tcb", "Total Consumer Biomass Density", "species_biomass")
    yield Quantity(
        "tcblog10", "Total Consumer Biomass Density in log10 Weight Bins", "range_biomass"
    )
    if fished:
        yield Quantity(
            "tc", "Total Catch (all commercial functional groups / size classes)", "species_catch"
        )
        yield Quantity("tclog10", "Total Catch in log10 Weight Bins", "range_catch")
    for what, total in (("Biomass", "Biomass Density"), ("Catch", "Catch"))[: 1 + fished]:
        source, letter = f"species_{what.lower()}", what[0].lower()
        for group in ("Pelagic", "Demersal"):
            own, demersal = group[0].lower(), group == "Demersal"
            yield Quantity(f"t{own}{letter}", f"Total {group} {total}", source, demersal)
            for ending, (size, limits, lengths) in _LENGTHS.items():
                meaning = f"{what} Density of {size} {group}s {limits}"
                yield Quantity(f"{letter}{own}{ending}", meaning, source, demersal, lengths)


def _word(default: object, meaning: str) -> Any:
    """A part of a file's name."""
    return setting(default, meaning, pattern=r"^[a-z0-9][a-z0-9+.-]*$")


class Submission(Section):
    """What the files are called, and who made them."""

    round: Literal["3a", "3b"] = setting(..., "The simulation round")
    climate_forcing: str = _word(..., "Such as gfdl-esm4; in 3a, gfdl-mom6-cobalt2")
    climate_scenario: str = _word(..., "Such as ssp585 or historical; in 3a, obsclim")
    soc_scenario: str = _word("nat", "nat without fishing; else such as histsoc")
    sens_scenario: str = _word("default", "In 3a, 60arcmin for the 1-degree grid")
    bias_adjustment: str = _word("nobasd", "Of the forcing; not used in 3a")
    model: str = _word("adaptive-spectrum", "The model's name")
    region: str = _word("global", "Or the name of an ocean region, for its mean")
    at: tuple[float, float] | None = setting(
        None, "Latitude and longitude of a region; unset: those of the run", "degree"
    )
    demersal: tuple[str, ...] | None = setting(
        None, "The demersal species; unset: those whose habitat is the bottom"
    )
    institution: str = setting(..., "Where the run was made", min_length=1)
    contact: str = setting(..., "Who answers for it, as NAME <EMAIL>", pattern=r".+<.+@.+>")

    @field_validator("at", mode="before")
    @classmethod
    def _numbers_in_text(cls, given: object) -> object:
        return given.split(",") if isinstance(given, str) else given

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
        if period != "future" and climate.startswith("ssp"):  # Scenarios share their past.
            climate = "historical" if period == "historical" else "picontrol"
            soc = soc.rpartition("-from-")[2]
        bias = [self.bias_adjustment] if self.round == "3b" else []
        words = [self.model, self.climate_forcing, *bias, climate, soc, self.sens_scenario]
        name = "_".join([*words, variable, self.region, "monthly", str(first), str(last)])
        return f"{self.climate_forcing}/{period}/{name}.nc"
