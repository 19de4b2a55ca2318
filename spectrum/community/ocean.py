"""The ocean community: one set of traits for the world. docs/ocean.md gives their sources."""

from statistics import geometric_mean
from typing import Any, NamedTuple

from spectrum.community.species import DEFAULT_PCRIT, DEFAULT_SCOPE, Species
from spectrum.physiology.oxygen import p50_from_scope

GROUPS = {
    "small_pelagic": (25.0, 250.0),
    "large_pelagic": (5e3, 8e4),
    "mesopelagic": (3.0, 30.0),
    "demersal": (300.0, 3e3, 3e4),
}
"""The asymptotic weights (g) of each group's species."""


class Tuned(NamedTuple):
    """What experiments/tune_ocean.py fits to the observations."""

    small_pelagic_intake: float = 21.0
    """Maximum intake of 1 g at 15 degC, g/year, for a species of the group's middle weight."""
    large_pelagic_intake: float = 30.0
    demersal_intake: float = 27.3
    pelagic_pace_energy: float = 0.362
    """eV."""
    demersal_pace_energy: float = 0.207
    intake_by_weight: float = 0.0431
    """Within a group, maximum intake goes with the asymptotic weight to this power."""


_SUPPLY_EXPONENT = 0.70
"""A little below that of demand, so that large fish do best in cooler water."""
_MEASURED_SIZE = 0.07
"""The usual scope and Pcrit hold at this share of the asymptotic weight, as in measurements."""
_FORAGING_HEIGHT = 100.0
"""m. Demersals such as pollock, hake and cod feed well above the floor."""
_MESOPELAGIC_PCRIT = 1.5
_SLUGGISH = 0.5
"""A mesopelagic's intake and metabolism over those of a small pelagic. They search alike."""
_LEAST_MORTALITY = 0.2
"""1/year. It stands for the predators of large fish, which the model lacks."""
_RECRUITS = 35.0
"""Maximum recruitment of a species of 1 g on the usual production, m-2 year-1."""

SETTINGS: dict[str, Any] = {
    "sizes": {"per_decade": 6.0, "subgrid": True},
    "resource": {
        "smallest": 1e-6,
        "cutoff": 1.0,
        "rate": 10.0,
        "rate_exponent": 0.0,
        "follows_production": True,
    },
    "adaptation": {"search": 0.5},
    "column": {"enabled": True, "shelf": True, "profile": {"minimum_oxygen": 10.0}},
    "benthos": {"enabled": True},
}
"""All but its species."""
TIME = {"scheme": "second_order", "settled": 1e-3}
"""Its runs have these settings unless they are given."""
FINE_CLASSES, FINE_LAYERS = 30.0, 24
"""The size classes a decade that are good to 1 %, and the layers that an oxygen minimum needs."""


def settings(tuned: Tuned) -> dict[str, Any]:
    """The fields of the community."""
    pelagic = {
        "pace_energy": tuned.pelagic_pace_energy,
        "benthos_interaction": 0.0,
    }
    planktivore = {**pelagic, "prey_ratio": 1e3, "prey_width": 2.5}
    intakes = {
        "small_pelagic": tuned.small_pelagic_intake,
        "large_pelagic": tuned.large_pelagic_intake,
        "mesopelagic": _SLUGGISH * tuned.small_pelagic_intake,
        "demersal": tuned.demersal_intake,
    }
    traits: dict[str, dict[str, Any]] = {
        "small_pelagic": {**planktivore, "habitat": (0, 200), "sight": 1.0},
        "large_pelagic": {**pelagic, "habitat": (0, 500), "sight": 1.0, "activity_cost": 1.5},
        "mesopelagic": {
            **planktivore,
            "encounter_ratio": Species.model_fields["encounter_ratio"].default / _SLUGGISH,
            "pace_energy": tuned.demersal_pace_energy,
            "habitat": (50, 1000),
            "juvenile_habitat": (0, 200),
            "settling_weight": 0.1,
            "activity_cost": 0.5,
        },
        "demersal": {
            "pace_energy": tuned.demersal_pace_energy,
            "habitat": "bottom",
            "foraging_height": _FORAGING_HEIGHT,
            "prey_ratio": 100.0,
            "juvenile_habitat": (0, 200),
        },
    }
    species = [
        {
            "name": f"{group}_{weight:g}g" if weight < 1e3 else f"{group}_{weight / 1e3:g}kg",
            "group": group,
            "asymptotic_weight": weight,
            "reproductive_efficiency": 0.1,
            "max_recruitment": _RECRUITS / weight,
            "background_mortality": max(0.6 * weight**-0.25, _LEAST_MORTALITY),
            **_breathing(weight, _MESOPELAGIC_PCRIT if group == "mesopelagic" else DEFAULT_PCRIT),
            **traits[group],
            "intake_coefficient": round(
                intakes[group] * (weight / geometric_mean(weights)) ** tuned.intake_by_weight, 3
            ),
        }
        for group, weights in GROUPS.items()
        for weight in weights
    ]
    eats_fish = [fish["group"] in ("large_pelagic", "demersal") for fish in species]
    interaction = [[float(eats)] * len(species) for eats in eats_fish]
    own = {"species": species, "interaction": interaction}
    return {**SETTINGS, "preset": "ocean", **own}


def _breathing(asymptotic_weight: float, pcrit: float) -> dict[str, float]:
    """The supply that gives a typical fish of a species the usual scope and this `pcrit` (kPa)."""
    at_one_gram = (_MEASURED_SIZE * asymptotic_weight) ** (0.75 - _SUPPLY_EXPONENT)
    return {
        "aerobic_scope": DEFAULT_SCOPE * at_one_gram,
        "p50": round(float(p50_from_scope(DEFAULT_SCOPE, pcrit, 0.0, "exponential")), 6),
        "supply_exponent": _SUPPLY_EXPONENT,
    }
