"""Split the change between two equilibria by its cause, and into direct and indirect effects."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from spectrum.analysis.diagnostics.sizes import adult_weight
from spectrum.analysis.equilibria.equilibrium import baseline_guess, converged, warmed_up
from spectrum.analysis.equilibria.held import Held
from spectrum.analysis.equilibria.modes import leading_modes
from spectrum.analysis.equilibria.probes import direct_response
from spectrum.community.community import Community
from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.forcing import FIELDS_OF, Forcing
from spectrum.forcing.series import Array
from spectrum.output.dataset import size_coordinates
from spectrum.output.variables import VARIABLES, sources
from spectrum.simulation.run import inputs_of

FACTORS = ("temperature", "oxygen", "plankton")
CAUSES = ("all", *FACTORS, "interaction")
PATHWAYS = ("total", "direct", "indirect")

_OF_ONE_FISH = ("production", "growth", "mortality", "activity", "feeding_level", "maturity")
_FIELDS = sources(_OF_ONE_FISH, "class")


def attribute(
    community: Community | None = None,
    forcing: Forcing | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    year: float | None = None,
) -> xr.Dataset:
    """The change from the baseline's equilibrium to that of `steady_state` with these arguments.

    Each variable is a difference, by `cause` and `pathway`, from its `baseline_` twin.
    The cause "all" is the sum of "temperature", "oxygen" and "plankton", each changed alone, and
    their "interaction". The "total" is the sum of the "direct" effect, on fish whose food,
    predators and recruits are held at the baseline, and the "indirect" one.
    """
    held = Held.of(*inputs_of(community, forcing, None, settings, None), year=year)
    usual, now = held.usual.arrays(), held.conditions.arrays()
    moved = {name for name in now if not np.allclose(usual[name], now[name], 1e-12, 1e-12)}
    changed = [cause for cause in FACTORS if moved.intersection(FIELDS_OF[cause])]
    if not changed:
        raise InputError(
            "the conditions are those of the baseline, so there is nothing to attribute; "
            "give a change such as with_trend(warming=3), or a later year="
        )
    before = held.under(held.usual)
    start = converged(before, baseline_guess(held), held.absent).state
    unstable = [] if leading_modes(before, start, 1).stable else ["the baseline"]

    # Row 0 is the baseline; the others are the total and the direct response to each cause.
    rows = [[start.density[0], *before.look(start, *_FIELDS)]] * (1 + 2 * (1 + len(FACTORS)))
    for k, cause in enumerate(CAUSES[:-1]):
        if changed == [cause]:
            rows[1 + 2 * k : 3 + 2 * k] = rows[1:3]
        elif cause in ("all", *changed):
            names = moved if cause == "all" else moved.intersection(FIELDS_OF[cause])
            after = held.under(held.usual.with_arrays({name: now[name] for name in names}))
            end = converged(after, warmed_up(after, start), held.absent).state
            density, rates = direct_response(before, start, after, *_FIELDS)
            rows[1 + 2 * k] = [end.density[0], *after.look(end, *_FIELDS)]
            rows[2 + 2 * k] = [density, *rates]
            if cause == "all" and not leading_modes(after, end, 1).stable:
                unstable.append("the changed climate")
    if unstable:
        warnings.warn(
            f"the equilibrium is unstable in {' and '.join(unstable)}; a run's mean may differ",
            SpectrumWarning,
            stacklevel=2,
        )
    result = _split(_quantities(held, np.array(rows)))
    return result.assign_attrs(stable=np.int32(not unstable))


def _quantities(held: Held, rows: Array) -> xr.Dataset:
    """What is attributed, from the density and `_OF_ONE_FISH` as (row, field, species, class)."""
    model, dims = held.place.model, ("row", "species", "size")
    per_area = model.community.per_area
    found = xr.Dataset(
        {name: (dims, rows[:, k]) for k, name in enumerate(_OF_ONE_FISH, start=1)},
        size_coordinates(model.community.names, model.grid),
    ).drop_dims("resource_size")
    found["biomass"] = dims, rows[:, 0] * held.system.mass
    made = found["production"].clip(min=0) * found["biomass"] / found["size"]
    for name, by_class in (("biomass", found["biomass"]), ("production", made)):
        found[f"species_{name}"] = by_class.sum("size")
        found[f"total_{name}"] = by_class.sum(["species", "size"])
    for key, values in found.items():
        values.attrs = VARIABLES[str(key)].attributes(per_area)
    made.attrs = {
        **found["species_production"].attrs,
        "long_name": "Growth and spawning of the class",
    }
    return found.assign(class_production=made, adult_weight=adult_weight(found)).drop_vars(
        "maturity"
    )


def _split(found: xr.Dataset) -> xr.Dataset:
    result = xr.Dataset(coords={"cause": list(CAUSES), "pathway": list(PATHWAYS), **found.coords})
    for name, rows in found.items():
        baseline, others = rows.values[0], rows.values[1:]
        change = (others - baseline).reshape(-1, 2, *baseline.shape)
        change = np.concatenate([change, change[:1] - change[1:].sum(axis=0)])
        change = np.concatenate([change, change[:, :1] - change[:, 1:]], axis=1)
        meaning = rows.attrs["long_name"]
        attributes = {**rows.attrs, "long_name": f"Change in: {meaning[0].lower()}{meaning[1:]}"}
        result[name] = ("cause", "pathway", *rows.dims[1:]), change, attributes
        result[f"baseline_{name}"] = rows.dims[1:], baseline, rows.attrs
    return result
