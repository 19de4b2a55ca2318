"""The delta method: a model's change, put on an observed baseline."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Indices, Series
from spectrum.forcing.water import PLAUSIBLE

_DEFAULT_YEARS = 20.0
"""The length of the reference period for a baseline that has no dates."""


class Delta(NamedTuple):
    """The modelled and the observed normal of a quantity: of the year, or of each month."""

    quantity: str
    modelled: Array
    observed: Array

    @classmethod
    def between(
        cls, quantity: str, model: Series, baseline: Series, period: tuple[float, float]
    ) -> "Delta":
        """The normals over `period` (decimal years); monthly if the baseline is a climatology."""
        if not baseline.cyclic:
            return cls(quantity, model.mean(period), baseline.mean(period))
        monthly, month = by_month(model)
        inside = (monthly.time > period[0]) & (monthly.time < period[1])
        if len(set(month[inside])) < 12:
            raise InputError("a baseline with seasons needs a reference period of a year or more")
        normal = [monthly.values[inside & (month == n)] for n in range(12)]
        means = np.array([values.cumsum(axis=0)[-1] / len(values) for values in normal])
        return cls(quantity, means, baseline.mean(np.arange(13) / 12))

    def apply(self, model: Series) -> Series:
        """`model`, shifted (temperature) or scaled (the rest). From zero it shows no change."""
        model, month = by_month(model) if len(self.modelled) > 1 else (model, np.zeros(1, int))
        old, new = self.modelled[month], self.observed[month]
        if self.quantity == "temperature":
            return replace(model, values=model.values + (new - old))
        scaled = model.values * new / np.where(old > 0, old, 1.0)
        return replace(model, values=np.where(old > 0, scaled, new))


def unchanging(baseline: Series, period: tuple[float, float]) -> Series:
    """What stands for a quantity without a modelled change: the baseline's seasons or its mean."""
    return baseline if baseline.cyclic else Series.constant(baseline.mean(period)[0])


def on_baseline(
    modelled: dict[str, Series],
    observed: dict[str, Series],
    reference: tuple[float, float] | None,
    notes: list[str],
) -> dict[str, Series]:
    """The `modelled` series of one place, made to match those `observed` on average.

    `reference` is the first and last year of the period in which they are made to agree.
    """
    adjusted = dict(modelled)
    for quantity in sorted(modelled.keys() - observed.keys()):
        notes.append(f"{quantity}: the baseline has none, so the forcing's own values stand")
    for quantity, baseline in observed.items():
        model = modelled.get(quantity)
        period = reference_period(quantity, model, baseline, reference)
        level, (low, high, unit) = baseline.mean(period).mean(), PLAUSIBLE[quantity]
        dated = baseline.span or (model and model.span)
        when = " in {:.6g}-{:.6g}".format(*period) if dated else ""
        if model is None or model.span is None:
            adjusted[quantity] = unchanging(baseline, period)
            notes.append(f"{quantity}: no modelled change; the baseline's {level:.4g} {unit}{when}")
            continue
        delta, own = Delta.between(quantity, model, baseline, period), model.mean(period).mean()
        if quantity != "temperature" and model.values.ndim == 1 and (delta.modelled <= 0).any():
            raise InputError(f"{quantity} is zero{when}, so it cannot be scaled to the baseline")
        adjusted[quantity] = result = delta.apply(model)
        if result.values.min() < low or result.values.max() > high:
            raise InputError(
                f"on the baseline, {quantity} runs from {result.range_in_words()} {unit}, which "
                "is implausible; check that both are of the same place and depth"
            )
        how = (
            f"shifted by {level - own:+.4g} degC"
            if quantity == "temperature"
            else f"scaled by {level / own:.4g}"
        )
        notes.append(
            f"{quantity}: {how} to the baseline's {level:.4g} {unit}{when}"
            + (", month by month" if baseline.cyclic else "")
        )
    return adjusted


def reference_period(
    quantity: str, model: Series | None, baseline: Series, reference: tuple[float, float] | None
) -> tuple[float, float]:
    """The part of the reference period that both series cover, in decimal years."""
    spans = {"forcing": model.span if model else None, "baseline": baseline.span}
    if reference:
        last = reference[1]
        spans["reference"] = (reference[0], last + 1 if last.is_integer() else last)
    known = {name: span for name, span in spans.items() if span}
    if not known:
        return 0.0, 1.0
    start, end = max(span[0] for span in known.values()), min(span[1] for span in known.values())
    if end <= start:
        covered = ", ".join(
            f"the {name} {span[0]:.6g}-{span[1]:.6g}" for name, span in known.items()
        )
        raise InputError(
            f"{quantity}: no years in common for the delta method ({covered}); "
            "add the model's historical file, or change --reference"
        )
    return start, min(end, start + _DEFAULT_YEARS) if list(known) == ["forcing"] else end


def by_month(model: Series) -> tuple[Series, Indices]:
    """The monthly means of a dated series, and the month (0 to 11) of each."""
    assert model.span is not None
    months = np.arange(np.floor(model.span[0] * 12 + 1e-6), np.ceil(model.span[1] * 12 - 1e-6) + 1)
    edges = months / 12
    return Series(edges[:-1] + 1 / 24, model.mean(edges), edges), months[:-1].astype(int) % 12
