"""The carbon and oxygen budgets of a result, term by term."""

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.records import (
    labelled,
    over_sizes,
    record_by_record,
    units_of,
    variable,
    variables,
)
from spectrum.analysis.diagnostics.run_traits import by_member, trait

_COSTS = ("intake", "metabolism", "activity_metabolism")


@record_by_record
def carbon_budget(result: xr.Dataset, *, summed: bool = False) -> xr.Dataset:
    """Where food goes, in g wet weight (a tenth of it carbon) per fish and year.

    intake + deficit = egestion + digestion + metabolism + activity_metabolism + growth +
    reproduction. The `deficit` is what a starving fish cannot pay for. `summed` gives the total
    of each species, in g m-2 year-1.
    """
    intake, resting, foraging, production, growth, spawn = variables(
        result, *_COSTS, "production", "growth", "reproduction"
    )
    # Fish in the top class have nowhere to grow to, but still spend on it.
    growth = growth + np.maximum(production - spawn - growth, 0.0)
    terms = {
        "intake": (intake, "Food eaten"),
        "deficit": (np.maximum(growth + spawn - production, 0.0), "Costs that food does not cover"),
        "egestion": (intake * trait(result, "egestion"), "Egested and excreted"),
        "digestion": (intake * trait(result, "digestion_cost"), "Burnt in digestion"),
        "metabolism": (resting, "Burnt at rest"),
        "activity_metabolism": (foraging, "Burnt in foraging"),
        "growth": (growth, "Growth"),
        "reproduction": (spawn, "Spawn"),
    }
    return _budget(result, terms, summed)


@record_by_record
def oxygen_budget(result: xr.Dataset, *, summed: bool = False) -> xr.Dataset:
    """Where oxygen goes, in g oxygen per fish and year.

    demand = digestion + metabolism + activity_metabolism, and supply = demand + spare. `spare` is
    0 where oxygen limits activity, and negative where fish suffocate. A run with
    `physiology.oxygen` off has neither, nor has a water column, whose records mix the layers.
    `summed` gives each species' total, in g m-2 year-1.
    """
    supplied = by_member(
        result, lambda _, own: xr.DataArray(own.physiology.oxygen and not own.column.enabled)
    )
    needed = (*_COSTS, "factorial_scope") if supplied.all() else _COSTS
    per_mass = trait(result, "oxygen_per_mass")
    intake, resting, foraging, *scope = variables(result, *needed)
    digestion = intake * trait(result, "digestion_cost") * per_mass
    resting, foraging = resting * per_mass, foraging * per_mass
    demand = digestion + resting + foraging
    terms = {
        "demand": (demand, "Oxygen used"),
        "digestion": (digestion, "Oxygen for digestion"),
        "metabolism": (resting, "Oxygen at rest"),
        "activity_metabolism": (foraging, "Oxygen for foraging"),
    }
    if scope:
        supply = scope[0] * resting
        terms.update(supply=(supply, "Oxygen supply"), spare=(supply - demand, "Oxygen to spare"))
    return _budget(result, terms, summed)


def _budget(result: xr.Dataset, terms: dict, summed: bool) -> xr.Dataset:
    units = "g year-1"
    if summed:
        biomass = variable(result, "biomass")
        number, units = biomass / result["size"], f"{units_of(biomass)} year-1"
    return xr.Dataset(
        {
            name: labelled(over_sizes(result, rate * number) if summed else rate, name, what, units)
            for name, (rate, what) in terms.items()
        }
    )
