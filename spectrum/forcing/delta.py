"""The delta method: a model's change, put on an observed baseline."""

from dataclasses import replace

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.forcing import PLAUSIBLE
from spectrum.forcing.series import Array, Series

_DEFAULT_YEARS = 20.0
"""The length of the reference period for a baseline that has no dates."""


def on_baseline(
    modelled: dict[str, Series],
    observed: dict[str, Series],
    reference: tuple[float, float] | None,
    notes: list[str],
) -> dict[str, Series]:
    """`modelled`, shifted (temperature) or scaled (the rest) to match `observed` on average.

    `reference` is the first and last year of the period in which they are made to agree.
    """
    adjusted = dict(modelled)
    for quantity in modelled.keys() - observed.keys():
        notes.append(f"{quantity}: the baseline has none, so the forcing's own values stand")
    for quantity, baseline in observed.items():
        model = modelled.get(quantity)
        start, end = _period(quantity, model, baseline, reference)
        level = float(baseline.mean([start, end])[0])
        unit = PLAUSIBLE[quantity][2]
        when = f" in {start:.6g}-{end:.6g}" if baseline.span or (model and model.span) else ""
        if model is None or model.span is None:
            adjusted[quantity] = baseline if baseline.cyclic else Series.constant(level)
            notes.append(f"{quantity}: no modelled change; the baseline's {level:.4g} {unit}{when}")
            continue
        own = float(model.mean([start, end])[0])
        if baseline.cyclic:
            model, old, new = _by_month(model, baseline, start, end)
        else:
            old, new = np.array(own), np.array(level)
        if quantity != "temperature" and (old <= 0).any():
            raise InputError(f"{quantity} is zero{when}, so it cannot be scaled to the baseline")
        values = (
            model.values + (new - old) if quantity == "temperature" else model.values * new / old
        )
        low, high, _ = PLAUSIBLE[quantity]
        if values.min() < low or values.max() > high:
            raise InputError(
                f"on the baseline, {quantity} runs from {values.min():.4g} to {values.max():.4g} "
                f"{unit}, which is implausible; check that both are of the same place and depth"
            )
        adjusted[quantity] = replace(model, values=values)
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


def _period(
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


def _by_month(
    model: Series, climatology: Series, start: float, end: float
) -> tuple[Series, Array, Array]:
    """The model's monthly means and, for each, that month's modelled and observed normal."""
    assert model.span is not None
    months = np.arange(np.floor(model.span[0] * 12 + 1e-6), np.ceil(model.span[1] * 12 - 1e-6) + 1)
    edges, month = months / 12, months[:-1].astype(int) % 12
    monthly = Series(edges[:-1] + 1 / 24, model.mean(edges), edges)
    inside = (monthly.time > start) & (monthly.time < end)
    counts = np.bincount(month[inside], minlength=12)
    if not counts.all():
        raise InputError("a baseline with seasons needs a reference period of a year or more")
    normal = np.bincount(month[inside], monthly.values[inside]) / counts
    return monthly, normal[month], climatology.mean(edges)
