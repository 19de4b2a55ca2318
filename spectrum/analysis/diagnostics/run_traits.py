"""The community and traits that a result was run with."""

from collections.abc import Callable

import xarray as xr

from spectrum.analysis.diagnostics.records import variables
from spectrum.community.community import Community
from spectrum.community.traits import species_traits
from spectrum.output.stored_settings import community_of


def by_member(
    result: xr.Dataset, function: Callable[[xr.Dataset, Community], xr.DataArray]
) -> xr.DataArray:
    """`function` of each run in `result` and the community of that run."""
    variables(result)
    if "member" not in result.dims:
        return function(result, community_of(result))
    runs = (result.isel(member=index) for index in range(result.sizes["member"]))
    each = [function(run, community_of(run)).reset_coords(drop=True) for run in runs]
    together = xr.concat(each, "member", join="exact")
    fitting = {
        name: values for name, values in result.coords.items() if {*values.dims} <= {*together.dims}
    }
    together = together.assign_coords(
        {k: v for k, v in fitting.items() if k not in together.coords}
    )
    return together.transpose("time", ..., missing_dims="ignore")


def trait(result: xr.Dataset, name: str) -> xr.DataArray:
    """A trait of each species that `result` holds."""

    def of_run(run: xr.Dataset, community: Community) -> xr.DataArray:
        values = getattr(species_traits(community), name)
        every = xr.DataArray(values, {"species": community.names}, "species")
        return every.sel(species=run["species"].values).drop_vars("species")

    return by_member(result, of_run)
