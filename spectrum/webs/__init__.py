"""Consumer-resource models without size structure: two pairs and a food web."""

from spectrum.webs.food_web import FoodWeb
from spectrum.webs.measures import measures
from spectrum.webs.osmond import Osmond
from spectrum.webs.structure import niche_model, trophic_ranks
from spectrum.webs.vasseur_mccann import VasseurMcCann

__all__ = ["FoodWeb", "Osmond", "VasseurMcCann", "measures", "niche_model", "trophic_ranks"]
