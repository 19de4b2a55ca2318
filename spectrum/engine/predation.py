"""Who meets whom: the sums over the predation kernel."""

from typing import Any

from numba import uintp as unsigned  # An unsigned index needs no check for wrapping round.

from spectrum.engine.jit import compiled, inlined
from spectrum.engine.layout import BLOCK, FIRST, MARGIN, WIDTH, Field, Size, Sum, Table
from spectrum.engine.vector import load, splat, store
from spectrum.physiology.activity import exposure


@compiled
def convolve(
    sums: Table,
    target: int,
    source: int,
    guild: int,
    taps: Table,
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
def find_food(
    options: Any,
    species: Any,
    guilds: Any,
    appetite: Table,
    taps: Table,
    sizes: Table,
    work: Table,
    sums: Table,
) -> None:
    """The biomass that each guild can reach, from the prey's activity in the last step."""
    shift = options.shift
    for i in range(len(species)):
        fish = species[i]
        for p in range(fish.first, fish.end, WIDTH):
            exposed = exposure(load(work, Field.ACTIVITY, i, p), fish.resting_exposure)
            store(work, Field.EXPOSURE, i, p, exposed)
            store(work, Field.EXPOSED, i, p, exposed * load(work, Field.DENSITY, i, p))
    for g in range(len(guilds)):
        guild = guilds[g]
        end = guild.end + shift
        for p in range(MARGIN, end, WIDTH):
            prey = appetite[g, len(species)] * load(sums, Sum.RESOURCE, 0, p)
            for i in range(len(species) if p >= FIRST + shift else 0):
                prey = prey + appetite[g, unsigned(i)] * load(work, Field.EXPOSED, i, p - shift)
            store(sums, Sum.PREY, g, p, prey * load(sizes, Size.MASS, 0, p))
        hunters = (guild.first + shift, end)
        for p in range(hunters[0], hunters[1], WIDTH):
            store(sums, Sum.HUNTING, g, p, splat(0.0))
        offset = -guild.least_lag * options.lanes
        convolve(
            sums,
            Sum.FOOD,
            Sum.PREY,
            g,
            taps[0, g],
            guild.taps,
            options.lanes,
            offset,
            hunters,
            (MARGIN, end),
        )


@compiled
def attack(options: Any, guilds: Any, taps: Table, sums: Table) -> None:
    """The rate at which each guild eats fully exposed prey of each size."""
    for g in range(len(guilds)):
        guild = guilds[g]
        hunters = (guild.first + options.shift, guild.end + options.shift)
        offset = (guild.least_lag + guild.taps - 1) * options.lanes
        prey = (MARGIN, hunters[1] - guild.least_lag * options.lanes)
        convolve(
            sums,
            Sum.ATTACK,
            Sum.HUNTING,
            g,
            taps[1, g],
            guild.taps,
            options.lanes,
            offset,
            prey,
            hunters,
        )


@inlined
def predation_on(prey: int, appetite: Table, sums: Table, position: int) -> Any:
    """Mortality (1/year) of `prey` when fully exposed, at a position of the full grid."""
    total = appetite[0, unsigned(prey)] * load(sums, Sum.ATTACK, 0, position)
    for g in range(1, len(appetite)):
        total = total + appetite[unsigned(g), unsigned(prey)] * load(sums, Sum.ATTACK, g, position)
    return total
