"""The lengths that a gear selects. A species, a gear or a gear for one species may give them."""

from typing import Any, Self

from pydantic import model_validator

from spectrum.settings import Section, setting


def _length(meaning: str) -> Any:
    return setting(None, meaning, "cm", gt=0, le=1e4)


class LengthSelection(Section):
    """A logistic curve in length, which a second, falling one makes a dome."""

    l50: float | None = _length(
        "Length at which half of the fish are selected by the gear. Without `l25` or "
        "`selection_range`, it takes the place of `selection_weight`"
    )
    l25: float | None = _length("Length at which a quarter are selected, below `l50`")
    selection_range: float | None = _length(
        "Difference between the lengths at which three quarters and a quarter are selected. It is "
        "an alternative to `l25`"
    )
    l50_right: float | None = _length(
        "Length above `l50` at which selection has fallen to a half again, which makes it a dome"
    )
    l25_right: float | None = _length(
        "Length at which selection has fallen to a quarter. If unset, the dome falls as steeply "
        "as it rises"
    )

    @model_validator(mode="after")
    def _lengths_in_order(self) -> Self:
        if self.l25 is not None and self.selection_range is not None:
            raise ValueError("give either l25 or selection_range, not both")
        if self.l50 is not None and getattr(self, "selection_weight", None) is not None:
            raise ValueError("give either l50 or selection_weight, not both")
        needs = dict.fromkeys(("l25", "selection_range", "l50_right"), "l50")
        for name, needed in {**needs, "l25_right": "l50_right"}.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise ValueError(f"{name} needs {needed}")
        for pair in (("l25", "l50"), ("l50", "l50_right"), ("l50_right", "l25_right")):
            self.require_below(*pair)
        return self

    @property
    def rise(self) -> float:
        """The length (cm) from a quarter to half selected; 0 for a knife edge."""
        if self.l50 is not None and self.l25 is not None:
            return self.l50 - self.l25
        return (self.selection_range or 0.0) / 2
