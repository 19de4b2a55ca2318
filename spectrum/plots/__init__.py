"""Plots of a result. Each draws on `ax`, or on a new figure, and returns the axes.

Curves of a grid show its mean. Scenarios have their own lines, and draws a band.
"""

from spectrum.plots.comparison import against_control, compare
from spectrum.plots.fisheries import calibration, yield_curves
from spectrum.plots.heat_maps import limiting_factor, size_time
from spectrum.plots.maps import grid_map
from spectrum.plots.movies import animation
from spectrum.plots.over_depth import depth_size, depth_time
from spectrum.plots.over_size import (
    activity,
    by_size,
    growth_curves,
    sheldon_spectrum,
    trophic_level,
)
from spectrum.plots.over_time import (
    adult_weight,
    asymptotic_weight,
    biomass,
    forcing,
    large_fish_indicator,
    mean_weight,
    members,
    spectrum_slope,
    time_series,
)
from spectrum.plots.overview import overview
from spectrum.plots.plane import temperature_oxygen
from spectrum.plots.stacks import carbon_budget, diet, oxygen_budget

__all__ = [
    "activity",
    "adult_weight",
    "against_control",
    "animation",
    "asymptotic_weight",
    "biomass",
    "by_size",
    "calibration",
    "carbon_budget",
    "compare",
    "depth_size",
    "depth_time",
    "diet",
    "forcing",
    "grid_map",
    "growth_curves",
    "large_fish_indicator",
    "limiting_factor",
    "mean_weight",
    "members",
    "overview",
    "oxygen_budget",
    "sheldon_spectrum",
    "size_time",
    "spectrum_slope",
    "temperature_oxygen",
    "time_series",
    "trophic_level",
    "yield_curves",
]
