"""The sums over the predation kernel, from prey to hunters and back."""

from numba import uintp as unsigned  # An unsigned index needs no check for wrapping round.

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import (
    BLOCK,
    FIRST,
    MARGIN,
    WIDTH,
    Floats,
    GuildRow,
    Options,
    ResourceRow,
    Tables,
)
from spectrum.engine.vector import load, splat, store


@compiled
def convolve(
    sums: Floats,
    target: int,
    source: int,
    guild: int,
    taps: Floats,
    count: int,
    lanes: int,
    offset: int,
    wanted: tuple[int, int],
    filled: tuple[int, int],
) -> None:
    """target[p] = Σ taps[lag] source[p + offset - lag * lanes], for p in the range `wanted`.

    The source is zero outside the range `filled`. Lags a whole vector apart read the same
    vectors one place on, so each new vector that is loaded serves four sums.
    """
    phases = WIDTH // lanes
    for start in range(wanted[0], wanted[1], BLOCK):
        here = start + offset
        nearest = max(here - filled[1], 0) // WIDTH
        furthest = min((here + BLOCK - 1 - filled[0]) // WIDTH, (count - 1) * lanes // WIDTH)
        sum0 = sum1 = sum2 = sum3 = splat(0.0)
        for phase in range(phases if nearest <= furthest else 0):
            at = here - phase - nearest * WIDTH
            lag = nearest * phases + phase
            x1 = load(sums, source, guild, at + WIDTH)
            x2 = load(sums, source, guild, at + 2 * WIDTH)
            x3 = load(sums, source, guild, at + 3 * WIDTH)
            for _ in range(furthest + 1 - nearest):
                x0 = load(sums, source, guild, at)
                tap = taps[unsigned(lag)]
                sum0 = sum0 + tap * x0
                sum1 = sum1 + tap * x1
                sum2 = sum2 + tap * x2
                sum3 = sum3 + tap * x3
                x1, x2, x3 = x0, x1, x2
                at -= WIDTH
                lag += phases
        store(sums, target, guild, start, sum0)
        store(sums, target, guild, start + WIDTH, sum1)
        store(sums, target, guild, start + 2 * WIDTH, sum2)
        store(sums, target, guild, start + 3 * WIDTH, sum3)


@compiled
def _multiply(
    sums: Floats, of_hunters: int, of_prey: int, g: int, tables: Tables, to_hunters: bool
) -> None:
    """The sum over a kernel of both weights, to the hunters' row or to the prey's."""
    options: Options = tables.options[0]
    kernel, lanes = tables.dense_kernel[g], options.lanes
    first_hunter = FIRST + options.shift
    first_prey = first_hunter - (kernel.shape[1] - kernel.shape[0]) * lanes
    hunters, prey = sums[of_hunters, g, first_hunter:], sums[of_prey, g, first_prey:]
    target = hunters if to_hunters else prey
    for p in range(len(target)):
        target[p] = 0.0
    for j in range(kernel.shape[0]):
        for k in range(kernel.shape[1]):
            for lane in range(lanes):
                if to_hunters:
                    hunters[j * lanes + lane] += kernel[j, k] * prey[k * lanes + lane]
                else:
                    prey[k * lanes + lane] += kernel[j, k] * hunters[j * lanes + lane]


@inlined
def end_of_prey(tables: Tables, g: int) -> int:
    """The position on the full grid up to which the guild `g` can have prey."""
    options: Options = tables.options[0]
    guild: GuildRow = tables.guilds[g]
    if len(tables.dense_kernel):
        return (
            FIRST
            + options.shift
            + -(-tables.dense_kernel.shape[1] * options.lanes // WIDTH) * WIDTH
        )
    if guild.resource:
        resource: ResourceRow = tables.resources[guild.resource]
        return resource.end
    return guild.end + options.shift


@inlined
def sum_over_prey(tables: Tables, sums: Floats, target: int, source: int, g: int) -> None:
    """For each hunter of the guild `g`, the sum of the kernel times `source` over its prey."""
    options: Options = tables.options[0]
    guild: GuildRow = tables.guilds[g]
    if len(tables.dense_kernel):
        _multiply(sums, target, source, g, tables, True)
        return
    hunters = (guild.first + options.shift, guild.end + options.shift)
    offset, prey = -guild.least_lag * options.lanes, (MARGIN, end_of_prey(tables, g))
    taps = tables.taps[0, g]
    convolve(sums, target, source, g, taps, guild.taps, options.lanes, offset, hunters, prey)


@inlined
def sum_over_hunters(tables: Tables, sums: Floats, target: int, source: int, g: int) -> None:
    """For each prey, the sum of the kernel times `source` over the hunters of the guild `g`."""
    options: Options = tables.options[0]
    guild: GuildRow = tables.guilds[g]
    if len(tables.dense_kernel):
        _multiply(sums, source, target, g, tables, False)
        return
    hunters = (guild.first + options.shift, guild.end + options.shift)
    offset = (guild.least_lag + guild.taps - 1) * options.lanes
    prey = (MARGIN, min(hunters[1] - guild.least_lag * options.lanes, end_of_prey(tables, g)))
    taps = tables.taps[1, g]
    convolve(sums, target, source, g, taps, guild.taps, options.lanes, offset, prey, hunters)
