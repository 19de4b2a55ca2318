"""A saved mizer model as the settings of a community."""

from typing import Any

import numpy as np

from spectrum.community.grid import Array
from spectrum.community.species import Species
from spectrum.community.stored import Curve, packed
from spectrum.community.traits import animal_traits, supply_parameters
from spectrum.readers.mizer import processes
from spectrum.readers.mizer.fitting import Description, limits
from spectrum.readers.mizer.folder import losses
from spectrum.readers.mizer.gears import read_gears
from spectrum.readers.mizer.saved import SavedModel

_USUAL_STEP = 0.1
_NEGLIGIBLE_BIOMASS = 1e-9


def translated(model: SavedModel) -> dict[str, Any]:
    """The species, interaction, gears and stored arrays of `model`."""
    processes.refuse_additions(model)
    curve, recruitment_traits = processes.recruitment(model)
    density, resource_density = model.start()
    dynamics, rate, capacity = processes.resource(model, resource_density)
    described, gears = Description(model), read_gears(model)
    columns = {
        **described.traits,
        **recruitment_traits,
        **losses(model.needed("alpha")),
        "reproductive_efficiency": model.needed("erepro"),
        "resource_interaction": model.column("interaction_resource", 1.0),
    }
    species = [
        _species(model, i, {**{name: values[i] for name, values in columns.items()}, **fished})
        for i, fished in enumerate(gears.traits)
    ]
    flag = model.slot("use_predation_diffusion")
    predation_diffusion = flag is not None and bool(flag.numbers().any())
    curves = dict(described.curves)
    if gears.curves:
        curves[Curve.SELECTIVITY] = np.array(list(gears.curves.values()))
    top = _top_classes(model, density, predation_diffusion or Curve.DIFFUSION in curves)
    usual = np.searchsorted(model.fish_weight, columns["asymptotic_weight"], side="right")
    if predation_diffusion or curves or (top > usual).any():
        curves[Curve.TOP] = top
    _note_other_numerics(model)
    return {
        "species": species,
        "interaction": model.array("interaction", len(species), len(species)),
        "fishing": {"gears": gears.settings},
        "recruitment": {"curve": curve},
        "resource": {"dynamics": dynamics},
        "stored": {
            "weight": model.weight,
            "resource_rate": rate,
            "resource_capacity": capacity,
            "resource_density": resource_density,
            "density": _from_the_egg(model, density),
            "curves": packed(curves),
            "gears": list(gears.curves),
            "idle": described.idle if any(described.idle) else (),
            "predation_diffusion": predation_diffusion,
            "period": gears.period,
            "origin": model.origin,
            "notes": model.notes,
        },
    }


def _species(model: SavedModel, index: int, traits: dict[str, Any]) -> Species:
    lengths = {"length_coefficient": model.column("a"), "length_exponent": model.column("b")}
    if all(limits(name)[0] <= x[index] <= limits(name)[1] for name, x in lengths.items()):
        traits |= {name: values[index] for name, values in lengths.items()}
    if traits["metabolism_coefficient"] == 0:
        traits |= _usual_supply(traits)
    name = model.names[index]
    return Species.parse({"name": name, "activity_cost": 0.0, **traits}, f"{model.where}: {name}.")


def _usual_supply(traits: dict[str, Any]) -> dict[str, float]:
    """The oxygen supply of a default species of this intake, for one that has no metabolism."""
    usual = animal_traits({"intake_coefficient": traits["intake_coefficient"]}, 1.0, 1.0)
    peak, p50 = supply_parameters(usual, 1.0, "exponential")
    demand = usual.oxygen_per_mass * usual.metabolism_coefficient
    return {
        "supply_coefficient": float(peak * demand * np.exp(usual.dome_shape)),
        "supply_exponent": traits["intake_exponent"],
        "p50": float(p50),
    }


def _top_classes(model: SavedModel, density: Array, diffuses: bool) -> Array:
    """(species): the index of the last class that fish can reach."""
    classes = np.arange(model.shape[1])
    if diffuses:
        above = np.searchsorted(model.fish_weight, model.needed("w_max"), side="right")
        return np.asarray(np.minimum(above, classes[-1]))
    last_held = np.where(density > 0, classes, model.egg_class[:, np.newaxis]).max(axis=1)
    stops = (model.by_class("psi") >= 1) & (classes >= last_held[:, np.newaxis])
    return np.asarray(np.where(stops, classes, classes[-1]).min(axis=1))


def _from_the_egg(model: SavedModel, density: Array) -> Array:
    """`density` without the fish below a species' egg, which mizer would keep there unchanged."""
    inside = np.arange(model.shape[1]) >= model.egg_class[:, np.newaxis]
    biomass = density * model.fish_weight**2
    lost = (biomass * ~inside).sum(axis=1) / np.maximum(biomass.sum(axis=1), 1e-300)
    if lost.max() > _NEGLIGIBLE_BIOMASS:
        model.notes.append(
            "the initial fish below a species' w_min are left out: up to "
            f"{100 * lost.max():.2g} % of its biomass, in '{model.names[lost.argmax()]}'"
        )
    return np.asarray(density * inside)


def _note_other_numerics(model: SavedModel) -> None:
    used = model.sim["sim_params"].items() if model.sim and "sim_params" in model.sim else {}
    step = used["dt"].numbers()[0] if "dt" in used else _USUAL_STEP
    if step != _USUAL_STEP:
        model.notes.append(
            f"the saved simulation had dt = {step:g}, which is time.steps_per_year = {1 / step:g}"
        )
    if "method" in used and (method := used["method"].texts()[0]) != "euler":
        model.notes.append(f"the saved simulation had the method '{method}', not mizer's default")
