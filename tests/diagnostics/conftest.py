import functools
import warnings

import pytest
import xarray as xr

import spectrum
from spectrum import Community, Forcing
from spectrum.output.variables import VARIABLES
from spectrum.simulation.scenario.scenario import EXAMPLES

EVERYTHING = [
    name
    for name, entry in VARIABLES.items()
    if entry.kind in ("class", "resource") and not entry.needs
]
ODD_NAMES = [r"$\frac$ cod_1 <b>", "_hidden", "resource", "Melanogrammus aeglefinus (North Sea)"]


def _run(community, years=20, settings=None, **climate):
    forcing = Forcing.constant().with_trend(**climate) if climate else None
    settings = {"time.spinup": 40, "output.interval": 2, **(settings or {})}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spectrum.SpectrumWarning)
        return spectrum.run(community, forcing, years=years, settings=settings)


def _odd():
    species = [
        {"name": name, "asymptotic_weight": 30.0 * 7**index, "egg_weight": 0.001 * 3.3**index}
        for index, name in enumerate(ODD_NAMES)
    ]
    species[1].update(prey_ratio=20, prey_width=1.0, egestion=0.1, resource_interaction=0.5)
    species[2].update(digestion_cost=0.2, oxygen_per_mass=0.3, supply_exponent=0.7)
    interaction = [[1, 0.2, 0, 0.5], [0.7, 1, 0.3, 0], [0.1, 0.9, 0, 1], [1, 0, 0.4, 0.6]]
    return Community.from_species(species, interaction)


RECIPES = {
    "one": lambda: _run(
        Community.generic(1, 500, 500),
        1,
        {"time.start": 2019, "output.interval": 0.1},
        warming=1.0,
    ),
    "six": lambda: _run(Community.generic(), 40, {"time.start": 2000}, warming=4, oxygen_loss=0.35),
    "thirty": lambda: _run(Community.generic(30), warming=3),
    "extinct": lambda: _run(Community.generic(3), warming=25, oxygen_loss=1.0),
    "odd": lambda: _run(_odd(), settings={"time.scheme": "second_order"}, warming=2),
    "means": lambda: _run(Community.generic(3), settings={"output.statistic": "mean"}, warming=2),
}


def _grid(**options):
    path = EXAMPLES / "levitus_temperature.nc"
    forcing = spectrum.read_grid(path, region=(28, 60, -20, 12)).with_trend(warming=3)
    settings = {"time.spinup": 5, "output.interval": 2, "output.variables": EVERYTHING}
    return spectrum.run(
        Community.generic(2, 10, 1e3), forcing, years=4, settings=settings, **options
    )


def _ensemble():
    members = [
        {"name": "$usual$"},
        {
            "name": "wasteful",
            "traits.egestion": 0.35,
            "traits.prey_ratio": 310,
            "climate.warming": 2,
        },
    ]
    return spectrum.run(
        Community.generic(3), years=6, settings={"time.spinup": 10}, members=members
    )


RECIPES.update(grid=_grid, ensemble=_ensemble)
RECIPES["grids"] = lambda: _grid(sweep={"traits.egestion": [0.2, 0.3]})


@pytest.fixture(scope="session")
def results():
    """A function that gives the run of one of `RECIPES`."""
    return functools.cache(lambda name: RECIPES[name]())


@pytest.fixture(scope="session")
def six(results):
    return results("six")


@pytest.fixture(scope="session")
def mizer(shared):
    community = Community.from_mizer(shared / "reference" / "mizer-north-sea")
    return spectrum.run(community, years=10)


@pytest.fixture(scope="session")
def reopened(six, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "six.nc"
    six.to_netcdf(path)
    with xr.open_dataset(path) as opened:
        yield opened


MEMBERS = [
    {"name": "control"},
    {"name": "warm", "climate.warming": 3},
    {"name": "hypoxic", "climate.oxygen_loss": 0.6},
]
FISHED = {"time.start": 2000, "time.spinup": 20, "fishing.effort": 0.2}


@pytest.fixture(scope="session")
def scenarios():
    return spectrum.run(Community.generic(2, 10, 1e3), years=10, settings=FISHED, members=MEMBERS)


@pytest.fixture(scope="session")
def draws():
    """Five draws of a control, then the same five of a warm scenario."""
    settings = {**FISHED, "ensemble.draws": 5, "ensemble.ranges.recruitment.level": [30, 70]}
    settings["ensemble.ranges.traits.activation_energy"] = [0.4, 0.6]
    community = Community.generic(2, 10, 1e3)
    return spectrum.run(community, years=10, settings=settings, members=MEMBERS[:2])
