"""The names of the rows in the step's tables, and of its choices."""

from enum import IntEnum, auto
from typing import Any


class _Index(IntEnum):
    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[Any]) -> int:
        return count


class Trait(_Index):
    """What is fixed for each species and class. Rates are per year, before their drivers."""

    SEARCH = auto()
    MAX_INTAKE = auto()
    METABOLISM = auto()
    FORAGING_COST = auto()
    AEROBIC_CAPACITY = auto()
    BACKGROUND = auto()
    MATURITY = auto()
    REPRODUCTION = auto()
    OPEN = auto()  # 0 where fish may not grow out of the class
    OCCUPIABLE = auto()
    # These are 0 unless they are given.
    EXTERNAL_FOOD = auto()  # g/year met outside the model
    DIFFUSION = auto()  # g2/year
    JUVENILE = auto()  # the share that keeps to the juveniles' depths


class Size(_Index):
    """What is fixed for each class of the full grid, which the resources and the fish share."""

    WEIGHT = auto()
    WIDTH = auto()
    PER_WIDTH = auto()
    PER_WEIGHT = auto()
    PER_GAP = auto()  # to the weight of the next class
    MASS = auto()  # weight times width


class ResourceTrait(_Index):
    """What is fixed for each resource and class of the full grid."""

    RATE = auto()
    CAPACITY = auto()
    BELOW_CUTOFF = auto()  # classes from the lower edge to the resource's cut-off


class Driver(_Index):
    """The factors through which the environment acts in each step, layer and cell."""

    # A row for each species
    SEARCH = auto()
    INTAKE = auto()
    METABOLISM = auto()
    SUPPLY = auto()
    BACKGROUND = auto()
    ADAPTATION = auto()
    REPRODUCTION = auto()
    MATURITY_SHIFT = auto()
    RECRUITMENT = auto()  # the same in all layers
    STEP = auto()  # on the step's length, to reach an equilibrium; the same in all layers
    # A row for each resource
    RESOURCE_RATE = auto()
    RESOURCE_CAPACITY = auto()
    CUTOFF_SHIFT = auto()  # in classes
    RESOURCE_STEP = auto()  # as STEP
    RESOURCE_MORTALITY = auto()  # 1/year
    RESOURCE_SEEN = auto()  # how dense it is to the fish of the layer
    RESOURCE_GRAZED = auto()  # how their attacks bear on it
    RESOURCE_SHARE = auto()  # the layer's share of it
    # A row for each gear
    EFFORT = auto()
    GEAR_REACH = auto()  # the share of the layer's fish that are at the gear's depths
    # One row, in a column
    CROWDING = auto()  # the search depth over the thickness that the layer's fish use
    THICKNESS = auto()  # m
    # A row for each species, in a column
    JUVENILE_RANGE = auto()  # the share of the layer that lies in the range of depths
    ADULT_RANGE = auto()
    ROOM = auto()  # the share of the layer that the species would use
    SCOPE = auto()  # supply over metabolism, as it guides the choice of depth
    # A row for each species, for the records of a column
    DEPTH = auto()
    TEMPERATURE = auto()
    OXYGEN = auto()
    HABITABLE_THICKNESS = auto()  # m; the best part of the layer
    HABITABLE_SCOPE = auto()  # supply over metabolism there


OF_RESOURCES = tuple(Driver)[Driver.RESOURCE_RATE : Driver.EFFORT]
OF_GEARS = (Driver.EFFORT, Driver.GEAR_REACH)
ZERO_UNLESS_GIVEN = (Driver.CUTOFF_SHIFT, Driver.RESOURCE_MORTALITY)
"""All other drivers are 1 unless they are given."""


class Stock(_Index):
    """What a step works out once for each species."""

    EGGS = auto()
    RECRUITS = auto()
    MEAN_FISHING = auto()  # weighted by the catch
    FIRST_RECRUITS = auto()  # of the second-order scheme; not recorded


class Field(_Index):
    """What a step works out for each species and class."""

    # Kept for each layer. The first three belong to the state.
    PREFERRED = auto()
    ACTIVITY = auto()
    DEPTH_PREFERENCE = auto()
    TIME_SHARE = auto()
    DEPTH_GOAL = auto()
    START_PREFERRED = auto()  # These three serve the second-order scheme.
    FIRST_SELECTION = auto()
    FIRST_DEPTH_GOAL = auto()
    # Of the layer at hand
    EXPOSURE = auto()
    EXPOSED = auto()
    ENCOUNTER = auto()
    LIMIT = auto()
    FEEDING = auto()
    BASE_RISK = auto()
    FORAGING_RISK = auto()
    SELECTION = auto()
    FITTEST = auto()
    ACTIVE_FISHING = auto()
    PASSIVE_FISHING = auto()
    SAVED_ACTIVITY = auto()
    SAVED_PREFERRED = auto()
    # The same, but worked out only when one of them is recorded
    FOOD = auto()
    INTAKE = auto()
    METABOLISM = auto()
    FORAGING_COST = auto()
    PREDATION = auto()
    BACKGROUND = auto()
    SUFFOCATION = auto()
    SCOPE = auto()
    OPTIMUM = auto()
    LIMITING_FACTOR = auto()
    # The same, but worked out by the recording
    FISHING = auto()
    DEPTH = auto()
    TEMPERATURE = auto()
    OXYGEN = auto()
    # The same, but they add up over the layers, where the others are means over a fish's time
    HABITABLE_THICKNESS = auto()
    BIOMASS = auto()
    CATCH = auto()
    RESPIRATION = auto()  # g wet weight burnt, m-2 year-1
    UNASSIMILATED = auto()  # g wet weight egested and excreted, m-2 year-1
    # Of the class over all layers; the first four also in the layer at hand
    DENSITY = auto()
    PRODUCTION = auto()
    MORTALITY = auto()
    DIFFUSION = auto()
    GROWTH = auto()
    SUM_OF_SHARES = auto()
    JUVENILE_GOALS = auto()  # These two are sums over the layers of a range.
    ADULT_GOALS = auto()
    MAIN_LAYER = auto()
    PER_SHARE = auto()
    SPAWNING_DRIVER = auto()  # These two are drivers, averaged over a fish's time.
    MATURITY_DRIVER = auto()
    SCOPE_BY_SIZE = auto()
    LEAST_SCOPE = auto()
    CLASS_FISHING = auto()
    KEPT = auto()
    GAINED = auto()
    FLUX = auto()
    SHORTFALL = auto()  # of the surplus below what reproduction demands
    START_DENSITY = auto()
    FIRST_GROWTH = auto()
    FIRST_MORTALITY = auto()
    FIRST_DIFFUSION = auto()
    # The same, but worked out by the recording or only for it
    CLASS_PRODUCTION = auto()
    SPAWNING_BIOMASS = auto()
    MATURITY = auto()
    REPRODUCTION = auto()
    REPRODUCTIVE_DEMAND = auto()
    STARVATION = auto()


HABITS = (Field.PREFERRED, Field.ACTIVITY, Field.DEPTH_PREFERENCE)
FIRST_OF_LAYER = int(Field.EXPOSURE)
FIRST_ADDITIVE = int(Field.HABITABLE_THICKNESS)
FIRST_OF_CLASS = int(Field.DENSITY)
DETAILS = frozenset(
    (*tuple(Field)[Field.FOOD : Field.FISHING], *tuple(Field)[Field.REPRODUCTION :])
)
"""The fields that a step works out only when one of them is recorded."""


class Sum(_Index):
    """Rows on the full grid, one for each guild."""

    PREY = auto()
    FOOD = auto()
    HUNTING = auto()
    ATTACK = auto()
    MEAL_SIZE = auto()  # food times the weight of its items


class Pool(_Index):
    """Rows on the full grid, one for each resource in each layer."""

    DENSITY = auto()
    START_DENSITY = auto()
    FIRST_GRAZING = auto()


class Reduction(_Index):
    """How a field is recorded."""

    BY_CLASS = auto()
    SUM = auto()
    SUM_BY_LAYER = auto()
    MEAN = auto()  # weighted by biomass
    CATCH_BY_GEAR = auto()
    MEAN_FISHING = auto()


class Mode(_Index):
    """How the preferred activity is set."""

    ADAPTIVE = auto()
    LITERAL = auto()
    INSTANT = auto()
    ENERGY = auto()
    FIXED = auto()


class DepthChoice(_Index):
    """How the preference for depths is set."""

    FITNESS = auto()
    PRODUCTION = auto()
    FROZEN = auto()
    FIXED = auto()


class StockRecruit(_Index):
    """How eggs become recruits."""

    BEVERTON_HOLT = auto()
    RICKER = auto()
    SHEPHERD = auto()
    CONSTANT = auto()


class Limiting(_Index):
    """What holds a class's intake back."""

    NONE = auto()
    FOOD = auto()
    DIGESTION = auto()
    OXYGEN = auto()
    RISK = auto()


class Stage(_Index):
    """Which pass over the rates a step is in."""

    ONLY = auto()
    PREDICTOR = auto()
    CORRECTOR = auto()
