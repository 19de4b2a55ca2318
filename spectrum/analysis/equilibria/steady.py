"""The equilibrium of densities, resource and activity together."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from spectrum.analysis.equilibria.equilibrium import Equilibrium, examine, first_guess
from spectrum.analysis.equilibria.held import Held
from spectrum.analysis.equilibria.stability import as_text, mode_variables, variable
from spectrum.community.community import Community
from spectrum.errors import SpectrumWarning
from spectrum.forcing.forcing import Forcing
from spectrum.simulation.execute import result_of_state
from spectrum.simulation.model import Snapshot
from spectrum.simulation.notes.note import Note
from spectrum.simulation.restart import Restart
from spectrum.simulation.run import inputs_of
from spectrum.simulation.scenario.scenario import FilePath


def steady_state(
    community: Community | None = None,
    forcing: Forcing | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    restart: xr.Dataset | FilePath | None = None,
    year: float | None = None,
) -> xr.Dataset:
    """The equilibrium of `community` under `forcing`, as a result with one record.

    The arguments are those of `run`; the search starts from `restart`, if given. A forcing that
    varies is held at the mean of its baseline years, or of `year`. A trend without dates, such as
    `with_trend(warming=3)`, counts in full, on a community that stays adapted to its baseline.

    `attrs["outcome"]` is "fixed point", "extinction" (stable, with a species lost) or "cycle"
    (the equilibrium is unstable, and the community moves round it).
    """
    resumed = None if restart is None else Restart.of(restart)
    return steady_result(
        Held.of(*inputs_of(community, forcing, None, settings, resumed), resumed, year)
    )


def steady_result(held: Held) -> xr.Dataset:
    """The equilibrium of `held`, as a result that a run can restart from."""
    found = examine(held.system, first_guess(held), absent=held.absent)
    end = Snapshot(found.state, held.baseline(held.conditions))
    result = result_of_state(held.place, end, [Note("equilibrium", text) for text in held.notes])
    result.update(_verdict(found, held.place.model.community.names))
    result.attrs["outcome"] = found.outcome
    result.attrs["conditions"] = as_text(held.conditions)
    if found.cycle is not None:
        warnings.warn(
            f"the equilibrium is unstable, so the community is not steady: {found.cycle}",
            SpectrumWarning,
            stacklevel=3,
        )
    return result


def _verdict(found: Equilibrium, names: list[str]) -> dict[str, xr.Variable]:
    cycle = found.cycle
    return {
        "residual": variable((), found.residual, "year-1", "Fastest relative change that is left"),
        "years_stepped": variable((), found.years, "year", "Time-stepping that the solver needed"),
        "extinct": variable("species", found.extinct, "1", "Whether the species is absent"),
        "invasion_rate": variable(
            "species", found.invasion, "year-1", "Growth rate of an absent species when rare"
        ),
        "cycle_period": variable(
            (), cycle.period if cycle else np.nan, "year", "Period of the simulated cycle"
        ),
        "cycle_swing": variable(
            "species",
            cycle.swing if cycle else np.zeros(len(names)),
            "1",
            "Range of biomass in that cycle over its mean",
        ),
        **mode_variables(found.modes, names),
    }


def describe(result: xr.Dataset) -> str:
    """What `steady_state` found, in a few lines."""
    now, period = result.isel(time=0), float(result["period"])
    water = f"{float(now['temperature']):.4g} degC and {float(now['oxygen']):.4g} kPa"
    home = float(result["baseline_temperature"][0])
    lines = [
        f"Equilibrium at {water}, of a community adapted to {home:.4g} degC",
        f"Outcome: {result.attrs['outcome']}",
        f"Residual: {float(result['residual']):.1e} a year",
    ]
    if result.sizes["mode"] and np.isfinite(result["eigenvalue_real"][0]):
        real, imaginary = (float(result[f"eigenvalue_{part}"][0]) for part in ("real", "imag"))
        pace = f"return time {-1 / real:.3g} years" if real < 0 else "unstable"
        turns = f" ± {imaginary:.4g}i" if imaginary else ""
        lines.append(
            f"Leading eigenvalue: {real:.4g}{turns} a year; {pace}"
            + (f", period {period:.3g} years" if imaginary else "")
        )
    names = [str(name) for name in result["species"].values]
    width, unit = max(map(len, [*names, "total"])), result["species_biomass"].attrs["units"]
    lines.append(f"\nBiomass ({unit})")
    for name, biomass, rate in zip(
        names, now["species_biomass"].values, result["invasion_rate"].values, strict=True
    ):
        fate = "absent, but could invade" if rate > 0 else "extinct"
        lines.append(f"  {name:<{width}}  " + (f"{biomass:.6g}" if biomass else fate))
    lines.append(f"  {'total':<{width}}  {float(now['total_biomass']):.6g}")
    return "\n".join(lines)
