"""How the step's arrays are laid out.

The step works on vectors of `WIDTH` floats, in tables indexed [field, species, position] where
position = class * lanes + lane. One place has one lane, so a vector holds neighbouring classes.
Many cells go in batches of `WIDTH` lanes, so a vector holds one class of neighbouring cells.
The same source serves both.
"""

from typing import Any, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

WIDTH = 8
BLOCK = 4 * WIDTH
"""Positions that a sum over the kernel keeps in registers."""
MARGIN = 2 * BLOCK
"""Zeros around the full size grid, which those sums may read."""
FIRST = WIDTH
"""Position of the first fish class; the flux limiter reads the one before it."""

EMPTY = 1e-100
"""A lower number density counts as zero, long before it would turn denormal."""


class Options:
    """What holds for the whole community. The step reads this class as a NumPy record."""

    step: float
    """The length of the present step, years."""
    reserve: float
    """The share of its weight that a starving fish can burn."""
    suffocation: float
    """Mortality with no oxygen supply, 1/year; 0 if fish do not suffocate."""
    choosiness: float
    """The power of fitness in the choice of depth."""
    depth_rate: float
    """How fast the preference for depths follows its goal, 1/year."""
    lanes: int
    shift: int
    """A fish position plus this is the position on the full grid."""
    mode: int
    """A `Mode`."""
    depth_choice: int
    """A `DepthChoice`."""
    recruitment: int
    """A `StockRecruit`."""
    fish_guilds: int
    """How many guilds, from the first, eat fish."""
    column: bool
    """Whether the water has layers."""
    second_order: bool
    two_stages: bool
    """Whether a step predicts and corrects, as the second order always does."""
    oxygen_limit: bool
    by_share: bool
    """Whether adults spawn a share of their production, as in mizer."""
    size_rule: bool
    subgrid: bool
    """Whether growth may end between two classes."""
    external_food: bool
    diffusion: bool
    predation_diffusion: bool
    fished: bool


class SpeciesRow:
    """What is fixed for one species; a NumPy record too."""

    assimilation: float
    digestion_cost: float
    resting_exposure: float
    eggs_per_weight: float
    max_recruitment: float
    recruitment_exponent: float
    lost_classes: int
    """How many of its top classes lie beyond the boundary at which diffusing fish are lost."""
    egg: int
    """The position of its first class."""
    top: int
    """The position of its last class."""
    first: int
    """With `end`, the whole vectors that cover those classes."""
    end: int


class GuildRow:
    """Species with the same kernel and the same prey, who share one sum over that kernel.

    Each species belongs to one guild for each resource. The first resource's guilds eat fish too.
    """

    resource: int
    first: int
    """With `end`, the positions of its hunters."""
    end: int
    least_lag: int
    """The fewest classes between a hunter and its prey."""
    taps: int
    """How many lags count, from that one on."""


class ResourceRow:
    """What is fixed for one resource."""

    first_layer: int
    """It is found from this layer down."""
    first_guild: int
    """With `end_guild`, the guilds that graze it."""
    end_guild: int
    end: int
    """The position on the full grid at which it ends."""
    logistic: bool


class RequestRow:
    """One field to record."""

    field: int
    reduction: int
    """A `Reduction`."""
    row: int
    """Where it goes; one by layer or by gear takes as many rows as there are of those."""
    of_layer: bool
    """Whether it is worked out in each layer, or once for the class."""


def records_of(kind: type, count: int) -> Any:
    """`count` NumPy records of zeros with the attributes of `kind`."""
    return np.zeros(count, np.dtype(list(get_type_hints(kind).items()), align=True))


class Tables(NamedTuple):
    """A community as the step reads it. The first four are arrays of the records above."""

    options: Any
    species: Any
    guilds: Any
    resources: Any
    guild_of: Integers  # [resource, species]
    interaction: Floats  # [guild, prey]; the last prey is the guild's resource
    taps: Floats  # [forward or reversed, guild, lag]
    dense_kernel: Floats  # [guild, fish class, class of the full grid], or empty
    traits: Floats  # [Trait, species, position]
    sizes: Floats  # [Size, 0, position on the full grid]
    resource_traits: Floats  # [ResourceTrait, resource, position on the full grid]
    reach: Floats  # [resource, species, position]
    selectivity: Floats  # [gear, species, position]
    passive: NDArray[np.bool_]


class Environment(NamedTuple):
    """The drivers of one batch in one layer and step; `water.driver` reads them."""

    values: Floats  # [0, 0, number]
    places: Integers  # [Driver, row, (first number, numbers in a step, 1 if cells differ)]
    step: int
    cell: int
    lanes: int


class Batches(NamedTuple):
    """The state of all cells, which the step changes in place."""

    density: Floats  # [batch, species, position]
    habits: Floats  # [batch, layer, the fields of `HABITS`, species, position]
    resources: Floats  # [batch, layer, resource, position on the full grid]


class Scratch(NamedTuple):
    """Room for one batch. Each thread has its own."""

    classes: Floats  # [Field, species, position], of the classes over all layers
    layer: Floats  # the same in the layer at hand; without a column, this is `classes`
    habits: Floats  # [layer, Field below FIRST_OF_LAYER, species, position]
    pools: Floats  # [layer, Pool, resource, position on the full grid]
    sums: Floats  # [Sum, guild, position on the full grid]
    stocks: Floats  # [Stock, species, lane]


class Recording(NamedTuple):
    """The steps to take and the room for their records, as [batch, row and record, ...]."""

    years: Floats  # the length of each step; 0 where it only looks
    slot: Integers
    weight: Floats
    requests: Any
    by_class: Floats
    by_species: Floats  # the stocks, then the requests
    resources: Floats
    records: int
    detailed: bool


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    count = int(np.prod(shape))
    room = np.zeros(count + WIDTH)
    start = -room.ctypes.data % (8 * WIDTH) // 8
    return room[start : start + count].reshape(shape)
