"""A size-spectrum model of fish that adapt their foraging to food, risk, temperature and oxygen."""

import importlib
from typing import TYPE_CHECKING, Any

from spectrum._version import __version__
from spectrum.errors import InputError, SimulationError, SpectrumWarning

if TYPE_CHECKING:
    from spectrum import diagnostics, plots, webs
    from spectrum.analysis.calibration.calibrate import calibrate
    from spectrum.analysis.calibration.respirometry import fit_physiology
    from spectrum.analysis.comparison import compare
    from spectrum.analysis.equilibria.attribution import attribute
    from spectrum.analysis.equilibria.continuation import follow
    from spectrum.analysis.equilibria.stability import stability
    from spectrum.analysis.equilibria.steady import steady_state
    from spectrum.analysis.export import export
    from spectrum.analysis.yields import yield_curves
    from spectrum.community.community import Community
    from spectrum.community.individual import individual
    from spectrum.forcing.forcing import Forcing
    from spectrum.output.files import open_result
    from spectrum.output.isimip.writer import write_isimip
    from spectrum.readers.forcing import read_forcing
    from spectrum.readers.grid import read_grid
    from spectrum.simulation.run import run, run_scenario

__all__ = [
    "Community",
    "Forcing",
    "InputError",
    "SimulationError",
    "SpectrumWarning",
    "__version__",
    "attribute",
    "calibrate",
    "compare",
    "diagnostics",
    "export",
    "fit_physiology",
    "follow",
    "individual",
    "open_result",
    "plots",
    "read_forcing",
    "read_grid",
    "run",
    "run_scenario",
    "stability",
    "steady_state",
    "webs",
    "write_isimip",
    "yield_curves",
]

# Each name is imported when first used, so that `spectrum --help` loads no numerical library.
_HOMES = {
    "Community": "community.community",
    "Forcing": "forcing.forcing",
    "calibrate": "analysis.calibration.calibrate",
    "compare": "analysis.comparison",
    "export": "analysis.export",
    "fit_physiology": "analysis.calibration.respirometry",
    "attribute": "analysis.equilibria.attribution",
    "follow": "analysis.equilibria.continuation",
    "individual": "community.individual",
    "open_result": "output.files",
    "read_forcing": "readers.forcing",
    "read_grid": "readers.grid",
    "run": "simulation.run",
    "run_scenario": "simulation.run",
    "write_isimip": "output.isimip.writer",
    "yield_curves": "analysis.yields",
    "stability": "analysis.equilibria.stability",
    "steady_state": "analysis.equilibria.steady",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"spectrum.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"spectrum.{name}")
    raise AttributeError(f"module 'spectrum' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
