"""How the step reads its drivers, and the rates that follow from them at once."""

from typing import Any

from numba import uintp as unsigned

from spectrum.engine.jit import inlined
from spectrum.engine.layout import Environment, Floats, Tables
from spectrum.engine.names import Driver, Trait
from spectrum.engine.vector import lane_sum, load, splat


@inlined
def driver(water: Environment, kind: Any, row: int) -> Any:
    """The driver `kind` of one species, resource or gear, for the cells of the batch."""
    place = water.places[unsigned(kind.value), unsigned(row)]
    at = place[0] + water.step * place[1] + water.cell * place[2]
    if place[2] and water.lanes > 1:
        return load(water.values, 0, 0, at)
    return splat(water.values[0, 0, unsigned(at)])


@inlined
def step_of(tables: Tables, water: Environment, i: int) -> Any:
    """The length (years) of the present step for species `i`."""
    return tables.options[0].step * driver(water, Driver.STEP, i)


@inlined
def budget_factors(water: Environment, i: int) -> tuple[Any, Any]:
    """The drivers of species `i` for `budget_terms`. Read once, they stay in registers."""
    return driver(water, Driver.INTAKE, i), driver(water, Driver.METABOLISM, i)


@inlined
def budget_terms(traits: Floats, factors: tuple[Any, Any], i: int, p: int) -> tuple[Any, Any, Any]:
    """Maximum intake H, resting metabolism M and the cost of foraging A (g/year): eq. 2."""
    return (
        load(traits, Trait.MAX_INTAKE, i, p) * factors[0],
        load(traits, Trait.METABOLISM, i, p) * factors[1],
        load(traits, Trait.FORAGING_COST, i, p) * factors[1],
    )


@inlined
def over_classes(total: Any, lanes: int) -> Any:
    """Finish a sum over classes: at one place, the lanes are classes too."""
    return splat(lane_sum(total)) if lanes == 1 else total
