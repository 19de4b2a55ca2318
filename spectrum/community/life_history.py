"""The sizes of a species, as weights or as lengths, and its growth curve."""

import math
from typing import Any, Self

from pydantic import ValidationError, model_validator

from spectrum.community.growth_curve import GrowthCurve, weight_of
from spectrum.settings import Section, setting

_CONDITION = (0.01, 20.0)
"""Fulton's 100 w / L^3 of any fish lies within these, and a in the wrong units does not."""
_LARGEST_HEAD_START = 2.0
"""At -K t0 above this, a fish would hatch at over 86 % of its asymptotic length."""
_HEAVIEST = 1e9


def _weight(default: Any, meaning: str) -> Any:
    return setting(default, meaning, "g", ge=1e-9, le=_HEAVIEST)


class LifeHistory(Section):
    """Sizes and ages. Either the asymptotic weight or the asymptotic length is required."""

    asymptotic_weight: float = _weight(
        None,
        "Weight at which a well-fed fish stops growing. It is required, unless "
        "`asymptotic_length` is given",
    )
    asymptotic_length: float | None = setting(
        None, "Von Bertalanffy's L∞, an alternative to `asymptotic_weight`", "cm", gt=0, le=4000
    )
    growth_coefficient: float | None = setting(
        None,
        "Von Bertalanffy's K. A species that has it follows that growth curve in its unfished "
        "baseline. If unset, it follows from `maturation_age` with a size at maturation, or else "
        "growth emerges from the physiology",
        "year-1",
        ge=0.005,
        le=30,
    )
    age_at_zero_length: float = setting(0.0, "Von Bertalanffy's t0", "year", ge=-30, le=10)
    length_coefficient: float = setting(
        0.01, "The coefficient a in weight (g) = a × length (cm)^b", gt=0, le=1e6
    )
    length_exponent: float = setting(3.0, "The exponent b in that relation", ge=1, le=5)
    egg_weight: float = _weight(1e-3, "Weight of an egg, at which recruits enter the spectrum")
    maturation_weight: float | None = _weight(
        None,
        "Weight at which half of the fish are mature. If unset, it follows from "
        "`maturation_length` or `maturation_age`, or else is a quarter of the asymptotic weight",
    )
    maturation_length: float | None = setting(
        None, "Length at which half of the fish are mature", "cm", gt=0
    )
    maturation_age: float | None = setting(
        None, "Age at which half of the fish are mature", "year", gt=0, le=200
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.asymptotic_length is not None:
            self._weigh(self.asymptotic_length)
        elif self.asymptotic_weight is None:
            missing: Any = {"type": "missing", "loc": ("asymptotic_weight",), "input": None}
            raise ValidationError.from_exception_data("Species", [missing])
        if self.maturation_weight is not None and self.maturation_length is not None:
            raise ValueError("give either maturation_weight or maturation_length, not both")
        self.require_below("egg_weight", "asymptotic_weight")
        self.require_below("egg_weight", "maturation_weight")
        self.require_below("maturation_weight", "asymptotic_weight")
        self.require_below("maturation_length", "asymptotic_length")
        self.require_below("age_at_zero_length", "maturation_age")
        for weight in (self._size_at_maturation, None):
            weight = weight or self.mature_from()
            stated = self.maturation_length or self.maturation_age
            if stated and not self.egg_weight < weight < self.asymptotic_weight:
                name = "maturation_length" if self.maturation_length else "maturation_age"
                raise ValueError(
                    f"{name} ({stated:g}) gives a weight of {weight:.3g} g, which must lie between "
                    f"the egg's and the asymptotic ({self.asymptotic_weight:.3g} g)"
                )
        curve = self.growth_curve()
        if curve and -curve.coefficient * curve.age_at_zero > _LARGEST_HEAD_START:
            raise ValueError(
                f"age_at_zero_length ({curve.age_at_zero:g}) has the fish nearly grown when they "
                f"hatch, at a growth coefficient of {curve.coefficient:.3g}"
            )
        return self

    def _weigh(self, length: float) -> None:
        weight = self.weight_at_length(length)
        if not _CONDITION[0] < 100 * weight / length**3 < _CONDITION[1] or weight > _HEAVIEST:
            raise ValueError(
                f"length_coefficient ({self.length_coefficient:g}) and length_exponent "
                f"({self.length_exponent:g}) make a fish of {length:g} cm weigh {weight:.3g} g; "
                "they must be for g and cm"
            )
        if self.asymptotic_weight is None:
            # It does not count as given, so that it follows any later change of length.
            self.__dict__["asymptotic_weight"] = weight
        elif not math.isclose(self.asymptotic_weight, weight, rel_tol=1e-6):
            raise ValueError(
                f"asymptotic_length ({length:g}) gives {weight:.6g} g, but asymptotic_weight is "
                f"{self.asymptotic_weight:g}; give only one"
            )

    def weight_at_length(self, length: float) -> float:
        """The weight (g) at `length` (cm)."""
        return float(weight_of(length, self.length_coefficient, self.length_exponent))

    @property
    def _size_at_maturation(self) -> float | None:
        length = self.maturation_length
        return self.maturation_weight if length is None else self.weight_at_length(length)

    def mature_from(self) -> float:
        """The weight (g) at which half are mature, however it was given."""
        if weight := self._size_at_maturation:
            return weight
        if self.maturation_age and self.growth_coefficient and (curve := self.growth_curve()):
            return float(curve.weight(self.maturation_age))
        return self.asymptotic_weight / 4

    def growth_curve(self) -> GrowthCurve | None:
        """The curve that the species is to follow, if it has one."""
        size, start = self.asymptotic_weight, self.age_at_zero_length
        if self.growth_coefficient is not None:
            return GrowthCurve(size, self.growth_coefficient, start, self.length_exponent)
        if self.maturation_age is not None:
            age, weight = self.maturation_age, self.mature_from()
            return GrowthCurve.through(age, weight, size, start, self.length_exponent)
        return None
