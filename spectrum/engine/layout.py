"""How the step's arrays are laid out.

The step works on vectors of `WIDTH` floats, in tables indexed [field, species, position] where
position = class * lanes + lane. One place has one lane, so a vector holds neighbouring classes.
Many cells go in batches of `WIDTH` lanes, so a vector holds one class of neighbouring cells.
The same source serves both.
"""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]

WIDTH = 8
BLOCK = 4 * WIDTH
"""Positions that a sum over the kernel keeps in registers."""
MARGIN = 2 * BLOCK
"""Zeros around the full size grid, which those sums may read."""
FIRST = WIDTH
"""Position of the first fish class; the flux limiter reads the one before it."""

EMPTY = 1e-100
"""A lower number density counts as zero, long before it would turn denormal."""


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


class Size(_Index):
    """What is fixed for each class of the full grid, which the resource and the fish share."""

    WIDTH = auto()
    PER_WIDTH = auto()
    PER_WEIGHT = auto()
    MASS = auto()  # weight times width
    RESOURCE_RATE = auto()
    RESOURCE_CAPACITY = auto()
    BELOW_CUTOFF = auto()  # classes from the lower edge to the resource's cut-off


class Driver(_Index):
    """The factors through which the environment acts on each species, cell and step."""

    SEARCH = auto()
    INTAKE = auto()
    METABOLISM = auto()
    SUPPLY = auto()
    BACKGROUND = auto()
    REPRODUCTION = auto()
    MATURITY_SHIFT = auto()
    RECRUITMENT = auto()
    ADAPTATION = auto()
    RESOURCE_RATE = auto()
    RESOURCE_CAPACITY = auto()
    CUTOFF_SHIFT = auto()  # in classes


class Stock(_Index):
    """What a step works out once for each species."""

    EGGS = auto()
    RECRUITS = auto()
    FIRST_RECRUITS = auto()


class Field(_Index):
    """What a step works out for each species and class. The first three are the state."""

    DENSITY = auto()
    PREFERRED = auto()
    ACTIVITY = auto()
    EXPOSURE = auto()
    EXPOSED = auto()
    LIMIT = auto()
    FEEDING = auto()
    PRODUCTION = auto()
    VELOCITY = auto()
    MORTALITY = auto()
    BASE_RISK = auto()
    FORAGING_RISK = auto()
    SELECTION = auto()
    FITTEST = auto()
    KEPT = auto()
    GAINED = auto()
    ACTIVE_FISHING = auto()
    PASSIVE_FISHING = auto()
    SAVED_ACTIVITY = auto()
    SAVED_PREFERRED = auto()
    # The second-order scheme
    FLUX = auto()
    START_DENSITY = auto()
    START_PREFERRED = auto()
    FIRST_VELOCITY = auto()
    FIRST_MORTALITY = auto()
    FIRST_SELECTION = auto()
    # Worked out in every recorded step
    BIOMASS = auto()
    CATCH = auto()
    CLASS_PRODUCTION = auto()
    FISHING = auto()
    GROWTH = auto()
    # Worked out only when one of them is recorded
    FOOD = auto()
    ENCOUNTER = auto()
    INTAKE = auto()
    METABOLISM = auto()
    FORAGING_COST = auto()
    REPRODUCTION = auto()
    REPRODUCTIVE_DEMAND = auto()
    MATURITY = auto()
    PREDATION = auto()
    BACKGROUND = auto()
    STARVATION = auto()
    SUFFOCATION = auto()
    SCOPE = auto()
    OPTIMUM = auto()
    LIMITING_FACTOR = auto()


STATE_FIELDS = 3


class Sum(_Index):
    """Rows on the full grid: one for each guild, or the first alone for the resource."""

    PREY = auto()
    FOOD = auto()
    HUNTING = auto()
    ATTACK = auto()
    RESOURCE = auto()
    START_RESOURCE = auto()
    FIRST_GRAZING = auto()


class Mode(_Index):
    """How the preferred activity is set."""

    ADAPTIVE = auto()
    LITERAL = auto()
    INSTANT = auto()
    ENERGY = auto()
    FIXED = auto()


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


def _record(floats: str = "", integers: str = "", flags: str = "") -> np.dtype[Any]:
    kinds = ((floats, "f8"), (integers, "i8"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


OPTIONS = _record(
    floats="step reserve suffocation",
    # A fish position plus `shift` is the position on the full grid.
    integers="lanes mode shift resource_end",
    flags="second_order oxygen oxygen_limit by_share size_rule logistic fished",
)
SPECIES = _record(
    floats="assimilation digestion_cost resting_exposure eggs_per_weight max_recruitment",
    # `first` to `end` are whole vectors that cover the classes from `egg` to `top`.
    integers="guild first end egg top",
)
GUILD = _record(integers="first end least_lag taps")
"""Species with the same kernel and the same prey, who share one sum over that kernel."""


class Tables(NamedTuple):
    """A community as the step reads it."""

    options: NDArray[Any]
    species: NDArray[Any]
    guilds: NDArray[Any]
    appetite: Table  # [guild, prey]; the last prey is the resource
    taps: Table  # [forward or reversed, guild, lag]
    traits: Table
    sizes: Table
    selectivity: Table  # [gear, species, position]
    passive: NDArray[np.bool_]


class Scratch(NamedTuple):
    """Room for one batch. Each thread has its own."""

    work: Table
    sums: Table
    drivers: Table  # [driver, species, lane]
    stocks: Table


class Records(NamedTuple):
    """What to record at which steps, and where. Tables are [batch, field and record, ...]."""

    advances: NDArray[np.bool_]
    slot: NDArray[np.int64]
    weight: Table
    class_fields: NDArray[np.int64]
    summed_fields: NDArray[np.int64]
    by_class: Table
    by_species: Table  # the summed fields, then eggs and recruits
    resource: Table
    records: int
    detailed: bool


def aligned_zeros(*shape: int) -> Table:
    """Zeros that start on a cache line, so that no vector straddles two."""
    count = int(np.prod(shape))
    room = np.zeros(count + WIDTH)
    start = -room.ctypes.data % (8 * WIDTH) // 8
    return room[start : start + count].reshape(shape)
