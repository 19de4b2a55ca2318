"""The settings of a community that its species share."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from spectrum.physiology.oxygen import SupplyCurve
from spectrum.responses import SizeRule, ThermalCurve
from spectrum.settings import Section, setting


class Sizes(Section):
    """The size classes."""

    per_decade: float = setting(
        10.0, "Number of size classes in each factor of ten in weight", ge=1, le=1000
    )
    subgrid: bool = setting(
        False,
        "Whether growth may end between two classes. Otherwise adults pile up in the class above "
        "the weight at which it ends",
    )
    headroom: float = setting(
        10.0,
        "Weight of a species' largest size class, as a multiple of its asymptotic weight",
        ge=1,
        le=1e6,
    )


class Resource(Section):
    """Plankton, and any other prey that is not one of the species."""

    dynamics: Literal["semi_chemostat", "logistic"] = setting(
        "semi_chemostat", "Equation by which the resource regrows towards its carrying capacity"
    )
    biomass: float = setting(
        10.0,
        "Carrying capacity, as the biomass from 10 µg to 1 g. Plankton forcing covers that range",
        "g m-2",
        gt=0,
        le=1e20,
    )
    slope: float = setting(
        -2.05,
        "Exponent of weight in the carrying capacity's number density (mizer's -lambda)",
        ge=-3,
        le=-1,
    )
    cutoff: float = setting(100.0, "Largest weight in the resource spectrum", "g", ge=1e-9, le=1e9)
    rate: float = setting(10.0, "Regrowth rate of the resource at 1 g", "year-1", gt=0, le=1e9)
    smallest: float | None = setting(
        None,
        "Weight of the smallest resource. If unset, it reaches below all that fish would eat",
        "g",
        ge=1e-14,
        le=1e6,
    )
    follows_production: bool = setting(
        False,
        "Whether its regrowth is the forcing's zooplankton production, or without that rises with "
        "temperature. Maximum recruitment then follows that regrowth, or for a fish of the "
        "`bottom` the benthos' production",
    )
    rate_exponent: float = setting(-0.25, "Allometric exponent of the regrowth rate", ge=-2, le=2)
    metabolic_energy: float = setting(
        0.32, "Activation energy of the regrowth rate, E_B", "eV", ge=-3, le=3
    )
    supply_energy: float | None = setting(
        None,
        "Activation energy of the nutrient supply, E_S. The carrying capacity has the activation "
        "energy E_S - E_B. If unset, it equals E_B, so the capacity does not depend on "
        "temperature",
        "eV",
        ge=-3,
        le=3,
    )
    capacity_exponent: float = setting(
        -0.81,
        "Exponent by which the carrying capacity in numbers follows body weight, when "
        "`size_rule.resource` changes that weight",
        ge=-3,
        le=3,
    )


class Recruitment(Section):
    """Reproduction and the default for the most recruits."""

    allocation: Literal["demand", "share"] = setting(
        "demand",
        "How adults pay for reproduction: with `demand` they spawn in proportion to their weight, "
        "as in Neubauer & Andersen, and with `share` a share of their production, as in mizer",
    )
    curve: Literal["beverton_holt", "ricker", "shepherd", "constant"] = setting(
        "beverton_holt",
        "How recruits follow from E viable eggs, where M is `max_recruitment`: as E / (1 + E/M), "
        "as E exp(-E/(e M)), as E / (1 + (E/M)^`recruitment_exponent`), or as M whatever the eggs",
    )
    level: float = setting(
        50.0,
        "Maximum recruitment of a species whose asymptotic weight is 1 g and whose eggs weigh 1 "
        "mg, in a community of six on the default resource",
        "m-2 year-1",
        ge=0,
        le=1e30,
    )
    exponent: float = setting(
        -1.0, "Exponent of asymptotic weight in maximum recruitment", ge=-3, le=3
    )
    steepness: float | None = setting(
        None,
        "Share of the unfished recruitment that a fifth of the unfished eggs give. If unset, it is "
        "0.75 for each species whose `reproductive_efficiency` is not given",
        gt=0.2,
        le=1,
    )
    reference_place: tuple[float, float] | None = setting(
        None,
        "On a grid, the latitude and longitude at which steepness and growth curves hold. If "
        "unset, it is the cell nearest to the middle, or a constant sea for species that adapt to "
        "every place",
        "degrees",
    )


class Activity(Section):
    """How fish choose the share of their time that they forage."""

    mode: Literal["adaptive", "instant", "energy", "fixed", "literal"] = setting(
        "adaptive",
        "How fish choose their activity. `adaptive` moves it towards the best ratio of production "
        "to mortality, `instant` sets it there at once, `energy` maximises production, `fixed` "
        "keeps `level`, and `literal` follows Neubauer & Andersen's update as printed",
    )
    rate: float = setting(1.0, "Rate at which activity adapts, κ", "year-1", ge=0, le=1e15)
    level: float | Literal["stored"] | None = setting(
        None,
        "Share of time spent foraging: throughout if `mode` is `fixed` (1 if unset), and "
        "otherwise at the start (0.5 if unset). 'stored' keeps each size class's own activity, "
        "from the restart file or from an adaptive spin-up",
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

    temperature: bool = setting(True, "Whether rates depend on temperature")
    oxygen: bool = setting(True, "Whether oxygen supply limits activity and survival")
    supply_curve: SupplyCurve = setting(
        "exponential",
        "How oxygen supply saturates with the partial pressure O2: as 1 - 0.5^(O2/P50), or as "
        "O2/(O2 + P50)",
    )
    starvation: bool = setting(True, "Whether fish die when production is negative")
    reserve: float = setting(
        0.1,
        "Energy reserve, as a share of body weight. Starvation mortality is the deficit in "
        "production divided by this reserve",
        ge=1e-6,
        le=1,
    )
    suffocation: bool = setting(
        True, "Whether fish die when oxygen supply is below their resting demand"
    )
    suffocation_rate: float = setting(
        100.0,
        "Mortality from suffocation when there is no oxygen supply at all",
        "year-1",
        ge=0,
        le=1e9,
    )


class Thermal(Section):
    """The thermal curve of each rate. Arrhenius curves default to the rate's own energy."""

    intake: ThermalCurve = setting(
        ThermalCurve(),
        "Thermal curve of maximum intake. Its activation energy defaults to the trait "
        "`activation_energy`",
    )
    metabolism: ThermalCurve = setting(
        ThermalCurve(),
        "Thermal curve of resting metabolism and the cost of foraging. Its activation energy "
        "defaults to the trait `activation_energy`",
    )
    reproduction: ThermalCurve = setting(
        ThermalCurve(),
        "Thermal curve of `reproduction_rate`. Its activation energy defaults to the trait "
        "`reproduction_energy`",
    )
    search: ThermalCurve | None = setting(
        None,
        "Thermal curve of the search rate, which does not depend on temperature if this is unset. "
        "Its activation energy defaults to the trait `activation_energy`",
    )
    background: ThermalCurve | None = setting(
        None,
        "Thermal curve of background mortality, which does not depend on temperature if this is "
        "unset. Its activation energy defaults to the trait `activation_energy`",
    )
    resource_rate: ThermalCurve = setting(
        ThermalCurve(),
        "Thermal curve of the resource's regrowth rate. Its activation energy defaults to "
        "`resource.metabolic_energy`",
    )
    resource_capacity: ThermalCurve = setting(
        ThermalCurve(),
        "Thermal curve of the resource's carrying capacity. Its activation energy defaults to "
        "`resource.supply_energy` minus `resource.metabolic_energy`",
    )


class SizeRules(Section):
    """Imposed temperature-size rules."""

    fish: SizeRule = setting(
        SizeRule(), "Temperature-size rule for the maturation and asymptotic weights of fish"
    )
    resource: SizeRule = setting(
        SizeRule(), "Temperature-size rule for the body weights of the resource"
    )


class Adaptation(Section):
    """How a community is fitted to the baseline climate of its place."""

    baseline_years: float = setting(
        10.0,
        "Number of years at the start of the forcing that make up the baseline climate",
        "year",
        ge=1,
        le=1000,
    )
    optimum_offset: float = setting(
        3.0,
        "How far the optimal temperature lies above the mean of the baseline climate",
        "degC",
        ge=-20,
        le=20,
    )
    lethal_offset: float = setting(
        12.0,
        "How far the lethal temperature lies above the warmest season of the baseline climate",
        "degC",
        gt=0,
        le=100,
    )
    rescale: bool = setting(
        True,
        "Whether to scale all rates to the temperature of the baseline climate, and search and "
        "recruitment to its plankton. If false, the species' rates hold in that climate as given",
    )
    search: float = setting(
        1.0,
        "How fully the search rate compensates for the plankton of the baseline climate, from 0 "
        "(not at all) to 1 (fish meet as much food in poor water as in rich)",
        ge=0,
        le=1,
    )
    timescale: float | None = setting(
        None,
        "Time scale on which the temperature that fish are adapted to follows the climate. If "
        "unset, it stays at that of the baseline climate",
        "year",
        gt=0,
    )

    @model_validator(mode="after")
    def _optimum_below_lethal(self) -> Self:
        if self.optimum_offset >= self.lethal_offset:
            raise ValueError("optimum_offset must be below lethal_offset")
        return self
