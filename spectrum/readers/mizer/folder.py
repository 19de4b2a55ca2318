"""A mizer model as a folder of tables: see docs/mizer.md for the files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.community.species import Animal, Species
from spectrum.errors import InputError, suggestion
from spectrum.readers.cells import read_table
from spectrum.readers.cells.values import is_blank
from spectrum.readers.species import read_interaction

_TRAITS = {
    "w_min": "egg_weight",
    "w_max": "asymptotic_weight",
    "w_mat": "maturation_weight",
    "beta": "prey_ratio",
    "sigma": "prey_width",
    "gamma": "search_coefficient",
    "q": "search_exponent",
    "h": "intake_coefficient",
    "n": "intake_exponent",
    "ks": "metabolism_coefficient",
    "p": "metabolism_exponent",
    "z0": "background_mortality",
    "erepro": "reproductive_efficiency",
    "R_max": "max_recruitment",
}
_OPTIONAL_TRAITS = {
    "interaction_resource": "resource_interaction",
    "z0_exponent": "background_exponent",
}
_FISHING_TRAITS = {"catchability": "catchability", "knife_edge_size": "selection_weight"}
# What mizer can do and we cannot, with the one value that we do reproduce.
_ONLY = {"k": 0.0, "m": 1.0, "pred_kernel_type": "lognormal", "sel_func": "knife_edge"}
NO_LIMIT = 1e150
"""Stands for an infinite maximum recruitment or weight."""


class _File:
    """One table of the export. mizer's column names are case-sensitive."""

    def __init__(self, folder: Path, name: str, *required: str) -> None:
        self.path = folder / name
        if not self.path.is_file():
            raise InputError(f"{folder} is no mizer export: it lacks {name}")
        self.table = read_table(self.path, expect=required)
        for column in required:
            if column not in self.table.columns:
                raise InputError(f"{self.path} lacks the column '{column}'")

    def numbers(self, column: str, needed: NDArray[np.bool_] | bool = True) -> NDArray[np.float64]:
        values = self.table.numbers(column, infinite=column in ("R_max", "knife_edge_size"))
        values = np.where(needed, np.minimum(values, NO_LIMIT), 0.0)
        bad = np.flatnonzero(np.isnan(values) | ((values < 0) & (column != "z0_exponent")))
        if bad.size:
            raise InputError(
                f"{self.table.place(bad[0])}: '{column}' must be a number, not negative"
            )
        return values


def read_export(folder: Path) -> dict[str, Any]:
    """The species, interaction, gears and stored arrays of the model in `folder`."""
    species = _species(_File(folder, "species.csv", "species", "w_mat25", "alpha", *_TRAITS))
    names = [fish.name for fish in species]
    efforts = _File(folder, "effort.csv", "gear", "effort")
    effort = dict(zip(efforts.table.text("gear"), efforts.numbers("effort"), strict=True))
    for fish in species:
        if fish.gear is not None and fish.gear not in effort:
            raise InputError(f"{efforts.path} lacks the gear '{fish.gear}' of {fish.name}")
    gears = {fish.gear: {"effort": effort[fish.gear]} for fish in species if fish.gear}
    return {
        "species": species,
        "interaction": read_interaction(_File(folder, "interaction.csv").path, names),
        "fishing": {"gears": gears},
        "stored": _stored(folder, species),
    }


def losses(assimilation: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The two losses of which mizer has only the sum. The split matters once oxygen acts."""
    digestion = np.minimum(Animal.model_fields["digestion_cost"].default, 1 - assimilation)
    return {"digestion_cost": digestion, "egestion": 1 - assimilation - digestion}


def _species(file: _File) -> list[Species]:
    table = file.table
    for column, only in _ONLY.items():
        if column in table.columns:
            values = table.text(column) if isinstance(only, str) else table.numbers(column)
            if any(value != only for value in values):
                raise InputError(f"{file.path}: only models with {column} = {only} can be run")
    traits = {**_TRAITS, **{c: t for c, t in _OPTIONAL_TRAITS.items() if c in table.columns}}
    columns: dict[str, Any] = {t: file.numbers(c) for c, t in traits.items()}
    with np.errstate(all="ignore"):  # A wrong w_mat25 is refused with the other traits.
        columns["maturity_steepness"] = np.log(3) / np.log(
            columns["maturation_weight"] / file.numbers("w_mat25")
        )
    columns |= losses(file.numbers("alpha"))
    if "gear" in table.columns:
        columns["gear"] = [None if is_blank(gear) else gear for gear in table.text("gear")]
    fished = np.array([gear is not None for gear in columns.get("gear", [None] * len(table))])
    for column, trait in _FISHING_TRAITS.items():
        if fished.any() and column not in table.columns:
            raise InputError(f"{file.path} has gears, but lacks the column '{column}'")
        if fished.any():
            columns[trait] = file.numbers(column, needed=fished)
    return [
        Species.parse(
            {
                "name": name,
                "activity_cost": 0.0,
                **{trait: values[i] for trait, values in columns.items()},
            },
            f"{file.path}: {name}.",
        )
        for i, name in enumerate(table.text("species"))
    ]


def _stored(folder: Path, species: list[Species]) -> dict[str, Any]:
    resource = _File(folder, "resource.csv", "w", "capacity", "rate", "n_0")
    order = np.argsort(resource.numbers("w"))
    weight = resource.numbers("w")[order]
    steps = np.diff(np.log(np.maximum(weight, 1e-300)))
    if len(weight) < 3 or not np.allclose(steps, steps.mean(), rtol=1e-3, atol=0):
        raise InputError(
            f"{resource.path}: 'w' must be evenly spaced in log weight, and not rounded"
        )

    fish = _File(folder, "fish.csv", "species", "w", "n_0")
    names = [one.name for one in species]
    owners, weights, numbers = (
        np.array(fish.table.text("species")),
        fish.numbers("w"),
        fish.numbers("n_0"),
    )
    for name in set(owners) - set(names):
        raise InputError(f"{fish.path}: unknown species '{name}'; {suggestion(name, names)}")
    classes, density = np.unique(owners, return_counts=True)[1].max(initial=0), []
    for one in species:
        rows = np.flatnonzero(owners == one.name)
        rows = rows[np.argsort(weights[rows])]
        fits = 0 < len(rows) == classes <= len(weight)
        if not (fits and np.allclose(weights[rows], weight[-classes:], rtol=1e-4, atol=0)):
            raise InputError(
                f"{fish.path}: {one.name} must have a row for each 'w' that ends resource.csv"
            )
        density.append(numbers[rows].tolist())
    return {
        "weight": weight,
        "resource_rate": resource.numbers("rate")[order],
        "resource_capacity": resource.numbers("capacity")[order],
        "resource_density": resource.numbers("n_0")[order],
        "density": density,
    }
