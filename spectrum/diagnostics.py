"""Size-class diagnostics. Each is a function of a result, and keeps its time, members and grid.

Amounts are per m2, except in a model imported from mizer, where they are totals.
"""

from spectrum.analysis.diagnostics.ages import length_at_age, weight_at_age
from spectrum.analysis.diagnostics.budgets import carbon_budget, oxygen_budget
from spectrum.analysis.diagnostics.feeding import diet, trophic_level
from spectrum.analysis.diagnostics.growth import asymptotic_weight, growth_curves
from spectrum.analysis.diagnostics.limits import aerobic_scope, limited_share, limiting_factor
from spectrum.analysis.diagnostics.pooling import area_mean
from spectrum.analysis.diagnostics.scenarios import quantiles
from spectrum.analysis.diagnostics.sizes import (
    adult_weight,
    biomass_between,
    large_fish_indicator,
    mean_weight,
    sheldon_spectrum,
    spectrum_slope,
)
from spectrum.analysis.diagnostics.summary import summary

__all__ = [
    "adult_weight",
    "aerobic_scope",
    "area_mean",
    "asymptotic_weight",
    "biomass_between",
    "carbon_budget",
    "diet",
    "growth_curves",
    "large_fish_indicator",
    "length_at_age",
    "limited_share",
    "limiting_factor",
    "mean_weight",
    "oxygen_budget",
    "quantiles",
    "sheldon_spectrum",
    "spectrum_slope",
    "summary",
    "trophic_level",
    "weight_at_age",
]
