"""The settings of a community that its species share."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from spectrum.physiology.oxygen import SupplyCurve
from spectrum.responses import SizeRule, ThermalCurve
from spectrum.settings import Section, setting


class Sizes(Section):
    """The size classes."""

    per_decade: float = setting(10.0, "Classes in a factor of ten in weight", ge=1, le=1000)
    headroom: float = setting(
        10.0,
        "How far beyond its asymptotic weight a species has classes, as a factor",
        ge=1,
        le=1e6,
    )


class Resource(Section):
    """Plankton, and any other prey that is not one of the species."""

    dynamics: Literal["semi_chemostat", "logistic"] = setting("semi_chemostat", "How it regrows")
    biomass: float = setting(
        10.0,
        "Ungrazed biomass from 10 µg to 1 g, the range that plankton forcing gives",
        "g m-2",
        gt=0,
        le=1e20,
    )
    slope: float = setting(-2.05, "Power of weight in its ungrazed number density", ge=-3, le=-1)
    cutoff: float = setting(100.0, "Its largest weight", "g", ge=1e-9, le=1e9)
    rate: float = setting(10.0, "Regrowth at 1 g", "year-1", gt=0, le=1e9)
    rate_exponent: float = setting(-0.25, "Power of weight in regrowth", ge=-2, le=2)
    metabolic_energy: float = setting(
        0.32, "E_B, the activation energy of regrowth", "eV", ge=-3, le=3
    )
    supply_energy: float | None = setting(
        None, "E_S, of nutrient supply: capacity goes with E_S - E_B; unset: E_B", "eV", ge=-3, le=3
    )
    capacity_exponent: float = setting(
        -0.81, "Power of body weight in its capacity in numbers, under a size rule", ge=-3, le=3
    )


class Recruitment(Section):
    """Reproduction and the default for the most recruits."""

    allocation: Literal["demand", "share"] = setting(
        "demand",
        "Adults spawn in proportion to their weight (the paper), or a share of production (mizer)",
    )
    level: float = setting(
        50.0,
        "Most recruits of 1 mg to a 1 g species, among six, at the default resource",
        "m-2 year-1",
        ge=0,
        le=1e30,
    )
    exponent: float = setting(-1.0, "Power of asymptotic weight in that", ge=-3, le=3)


class Activity(Section):
    """How fish choose the share of their time that they forage."""

    mode: Literal["adaptive", "instant", "energy", "fixed", "literal"] = setting(
        "adaptive",
        "Move towards the best ratio of production to mortality; be there at once; maximise "
        "production; keep `level`; or follow the paper's update as printed",
    )
    rate: float = setting(1.0, "κ, the speed of adaptation", "year-1", ge=0, le=1e15)
    level: float | Literal["stored"] | None = setting(
        None,
        "The fixed activity (unset: 1), or the starting one (unset: 0.5). 'stored' keeps each "
        "class's own, from the restart file or an adaptive spin-up",
    )
    oxygen_limit: bool = setting(True, "Whether oxygen supply caps activity")

    @field_validator("level", mode="before")
    @classmethod
    def _a_share(cls, given: Any) -> Any:
        number = isinstance(given, int | float) and 0 <= given <= 1
        if not (number or given is None or given == "stored"):
            raise ValueError("must be between 0 and 1, or 'stored'")
        return given


class Physiology(Section):
    """Which parts of the physiology act."""

    temperature: bool = setting(True, "Whether temperature acts")
    oxygen: bool = setting(True, "Whether oxygen supply limits anything")
    supply_curve: SupplyCurve = setting("exponential", "1 - 0.5^(O2/P50), or O2/(O2 + P50)")
    starvation: bool = setting(True, "Whether fish die when production is negative")
    reserve: float = setting(
        0.1, "Share of its weight that a starving fish can burn", ge=1e-6, le=1
    )
    suffocation: bool = setting(True, "Whether fish die when supply is below resting demand")
    suffocation_rate: float = setting(
        100.0, "Mortality with no supply at all", "year-1", ge=0, le=1e9
    )


class Thermal(Section):
    """The thermal curve of each rate. Arrhenius curves default to the rate's own energy."""

    intake: ThermalCurve = setting(
        ThermalCurve(), "Maximum intake; own energy: `activation_energy`"
    )
    metabolism: ThermalCurve = setting(ThermalCurve(), "Resting and foraging costs; the same")
    reproduction: ThermalCurve = setting(
        ThermalCurve(), "`reproduction_rate`; `reproduction_energy`"
    )
    search: ThermalCurve | None = setting(None, "Search; unset: none; `activation_energy`")
    background: ThermalCurve | None = setting(None, "Background mortality; unset: none; the same")
    resource_rate: ThermalCurve = setting(ThermalCurve(), "The resource's regrowth; E_B")
    resource_capacity: ThermalCurve = setting(ThermalCurve(), "The resource's capacity; E_S - E_B")


class SizeRules(Section):
    """Imposed temperature-size rules."""

    fish: SizeRule = setting(SizeRule(), "On maturation and asymptotic weights")
    resource: SizeRule = setting(SizeRule(), "On the resource's weights")


class Adaptation(Section):
    """How a community is fitted to the baseline climate of its place."""

    baseline_years: float = setting(
        10.0, "The first years of forcing, which are the baseline", "year", ge=1, le=1000
    )
    optimum_offset: float = setting(
        3.0, "Optimal temperature above the baseline's mean", "degC", ge=-20, le=20
    )
    lethal_offset: float = setting(
        12.0, "Lethal temperature above its warmest season", "degC", gt=0, le=100
    )
    rescale: bool = setting(
        True,
        "Scale all rates to the baseline's temperature, and search and recruitment to its "
        "plankton. False: the species' rates hold at the baseline as given",
    )
    search: float = setting(
        1.0, "How fully search makes up for the baseline's plankton", ge=0, le=1
    )
    timescale: float | None = setting(
        None, "With which the baseline temperature trails the climate; unset: never", "year", gt=0
    )

    @model_validator(mode="after")
    def _optimum_below_lethal(self) -> Self:
        if self.optimum_offset >= self.lethal_offset:
            raise ValueError("optimum_offset must be below lethal_offset")
        return self


class Stored(Section):
    """Another model's own size grid, resource and state, on which a run starts."""

    weight: tuple[float, ...]
    """The lower edges of the full grid, g. The fish have its last classes."""
    resource_rate: tuple[float, ...]
    resource_capacity: tuple[float, ...]
    resource_density: tuple[float, ...]
    density: tuple[tuple[float, ...], ...]
    """(species, class)."""
