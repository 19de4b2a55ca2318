"""Fit a community, a forcing and settings to each other, for one place or a grid."""

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrum.community.community import Community
from spectrum.forcing.climate import Climate
from spectrum.forcing.forcing import Forcing
from spectrum.simulation import environment
from spectrum.simulation.model import Model, Snapshot
from spectrum.simulation.provenance import timed_climates
from spectrum.simulation.restart import Restart
from spectrum.simulation.schedule import Schedule, make_schedule
from spectrum.simulation.settings import RunSettings

if TYPE_CHECKING:
    from spectrum.readers.grid import GridForcing

AnyForcing: TypeAlias = "Forcing | GridForcing"

_CROWDED_TOP = 0.01
_FIRST_ORDER = (
    "the first-order scheme smears growth; for numbers to publish, set time.scheme=second_order "
    "and sizes.per_decade=60"
)


class Fitted(NamedTuple):
    """What follows from a run's inputs."""

    model: Model
    schedule: Schedule
    climates: tuple[Climate, ...]
    """Those of the forcing, each with a start and an end."""
    baseline: tuple[float, int]
    """The decimal year at which the baseline begins, and its length in years."""
    notes: list[str]


def fit(
    community: Community, forcing: AnyForcing, settings: RunSettings, restart: Restart | None
) -> Fitted:
    """Whatever is wrong with the inputs is raised here, before any step is taken."""
    coverage = environment.coverage_of(forcing)
    schedule, chosen = make_schedule(settings, coverage, restart.clock if restart else None)
    batched = not isinstance(forcing, Forcing)
    model = Model(community, schedule.steps_per_year, settings.time.scheme, batched)
    if restart:
        restart.check_fits(model, forcing.has_plankton)
    varied = any(len(series.time) > 1 for series in forcing.all_series())
    environment.warn_of_idle_forcing(community, forcing.climates, schedule, varied)
    if settings.time.scheme == "first_order" and community.stored is None:
        chosen = [*chosen, _FIRST_ORDER]
    return Fitted(
        model,
        schedule,
        timed_climates(forcing.climates, schedule, restart),
        environment.baseline_years(community, schedule, coverage.span),
        [*forcing.notes, *chosen],
    )


def spinup_years(community: Community, settings: RunSettings, restarted: bool) -> float | None:
    """How long to spin up; None is until settled."""
    has_state = restarted or community.stored is not None
    return 0.0 if settings.time.spinup is None and has_state else settings.time.spinup


def end_biomass(model: Model, snapshot: Snapshot) -> NDArray[np.float64]:
    """The wet weight (g m-2) in `snapshot`, as (cell, species, class)."""
    grid = model.grid
    return np.asarray(snapshot.state.density * (grid.weight * grid.width)[grid.fish])


def crowded(model: Model, snapshot: Snapshot) -> NDArray[np.bool_]:
    """(cell, species): whether too much of the species has piled up in its top class."""
    biomass, occupiable = end_biomass(model, snapshot), model.engine.blueprint.occupiable
    top = occupiable.shape[1] - 1 - occupiable[:, ::-1].argmax(axis=1)
    piled = biomass[:, np.arange(len(top)), top] > _CROWDED_TOP * biomass.sum(axis=2)
    return np.asarray(piled & (model.community.recruitment.allocation != "share"))


def crowding(species: str, where: str = "") -> str:
    """The warning about a species that is `crowded`."""
    return (
        f"over {_CROWDED_TOP:.0%} of '{species}' has outgrown its size classes{where}; "
        "raise sizes.headroom"
    )
