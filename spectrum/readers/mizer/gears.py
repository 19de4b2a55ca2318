"""The gears of a saved model, and their effort."""

from typing import Any, NamedTuple

import numpy as np

from spectrum.community.grid import Array
from spectrum.readers.mizer.saved import SavedModel


class Gears(NamedTuple):
    """A model's fishing, in our terms."""

    settings: dict[str, dict[str, Any]]
    """For `fishing.gears`."""
    traits: list[dict[str, Any]]
    """For each species."""
    curves: dict[str, Array]
    """(species, class) for each gear that has selectivities other than knife edges; else NaN."""
    period: tuple[float, float] | None
    """The years of the effort's history, if it has one."""


def read_gears(model: SavedModel) -> Gears:
    """The gears of `model`. A species' `catchability` is that of its most effective gear."""
    slot = model.slot("catchability")
    names = [] if slot is None else slot.labels()
    catchability = model.array("catchability", len(names), len(model.names))
    selectivity = model.array("selectivity", len(names), *model.shape)
    caught = (catchability > 0) & selectivity.any(axis=2)
    # A gear of no catchability still has a selectivity, for whoever raises it.
    caught |= selectivity.any(axis=2) & ~caught.any(axis=0)
    efforts, period = _efforts(model, names)
    settings: dict[str, dict[str, Any]] = {name: {"effort": efforts[name]} for name in names}
    traits: list[dict[str, Any]] = [{} for _ in model.names]
    curves: dict[str, Array] = {}
    for g, i in np.argwhere(caught):
        gear, own = settings[names[g]], traits[i]
        own["catchability"] = most = catchability[caught[:, i], i].max()
        if caught[:, i].sum() > 1:
            factor = {"catchability": catchability[g, i] / most if most else 1.0}
            gear.setdefault("by_species", {})[model.names[i]] = factor
        else:
            own["gear"] = names[g]
            edge = selectivity[g, i].argmax()
            if (selectivity[g, i] == (np.arange(model.shape[1]) >= edge)).all():
                own["selection_weight"] = model.fish_weight[edge]
                continue
        gear["selectivity"] = "stored"
        curves.setdefault(names[g], np.full(model.shape, np.nan))[i] = selectivity[g, i]
    for g in np.flatnonzero(~caught.any(axis=1)):
        settings[names[g]]["species"] = ()
    return Gears(settings, traits, curves, period)


def _efforts(
    model: SavedModel, gears: list[str]
) -> tuple[dict[str, Any], tuple[float, float] | None]:
    """The effort of each gear: a MizerSim's history, or else the model's initial effort."""
    slot = model.slot("initial_effort")
    initial = None if slot is None or slot.numbers().size != len(gears) else slot
    if initial is not None:
        values = model.array("initial_effort", len(gears))
        efforts = dict(zip(_in_order(initial.labels(), gears), values.tolist(), strict=True))
    else:
        efforts = dict.fromkeys(gears, 0.0)
    if model.sim is None:
        return efforts, None

    years, history = _history(model, gears)
    if any(np.ptp(values) > 0 for values in history.values()):
        pairs = {
            name: np.column_stack([years[: len(x)], x]).tolist() for name, x in history.items()
        }
        return pairs, (float(years[0]), float(years[-1]))
    used = {name: float(values[0]) for name, values in history.items()}
    if model.sims_effort:
        return used, None
    if used != efforts:
        model.notes.append(
            f"effort is the model's initial effort ({_listed(efforts)}), although the saved "
            f"simulation had another ({_listed(used)}); to take that, give FILE:@effort"
        )
    return efforts, None


def _history(model: SavedModel, gears: list[str]) -> tuple[Array, dict[str, Array]]:
    """The years of a MizerSim, and the effort from each on. mizer 0.4 has none for the last."""
    assert model.sim is not None
    years, effort = np.array(model.sim["n"].labels(), dtype=float), model.sim["effort"]
    values = effort.numbers().copy()
    if len(values) == len(years) > 1:  # The last row is never used, and so may be missing.
        values[-1] = np.where(np.isnan(values[-1]), values[-2], values[-1])
    values = model.checked(values, "effort", (min(len(values), len(years)), len(gears)))
    return years, dict(zip(_in_order(effort.labels(1), gears), values.T, strict=True))


def _in_order(labels: list[str], gears: list[str]) -> list[str]:
    return labels if sorted(labels) == sorted(gears) else gears


def _listed(efforts: dict[str, float]) -> str:
    return ", ".join(f"{name} {effort:g}" for name, effort in efforts.items())
