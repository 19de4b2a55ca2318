"""Levels whose depths differ from cell to cell: those of CF's appendix D, and stored ones."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.series import Array, Indices
from spectrum.readers.netcdf.store import Store, StoredVariable
from spectrum.readers.units import is_unit_of, to_metres

Terms = Mapping[str, Any]


def _song_haidvogel(t: Terms) -> Array:
    s, a, b = t["s"], t["a"], t["b"]
    surface = np.sinh(a * s) / np.sinh(a)
    stretch = (1 - b) * surface + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5)
    return _first_form({**t, "C": stretch})


def _first_form(t: Terms) -> Array:
    rest = t["depth_c"] * t["s"] + (t["depth"] - t["depth_c"]) * t["C"]
    return -rest * (1 + t["eta"] / t["depth"])


def _second_form(t: Terms) -> Array:
    share = (t["depth_c"] * t["s"] + t["depth"] * t["C"]) / (t["depth_c"] + t["depth"])
    return -share * (t["eta"] + t["depth"])


_FORMULAS: dict[str, tuple[str, Callable[[Terms], Array]]] = {
    "ocean_sigma_coordinate": ("s depth", lambda t: -t["s"] * (t["depth"] + t["eta"])),
    "ocean_s_coordinate": ("s depth a b depth_c", _song_haidvogel),
    "ocean_s_coordinate_g1": ("s depth C depth_c", _first_form),
    "ocean_s_coordinate_g2": ("s depth C depth_c", _second_form),
}
"""The terms that each needs, and the depth (m) below the moving surface that it gives."""
_USUAL_NAMES = {"C": "Cs_r Cs_rho", "eta": "zeta", "depth": "h", "depth_c": "hc"}
_FACES = {"s_rho": "s_w", "sc_r": "sc_w", "Cs_r": "Cs_w", "Cs_rho": "Cs_w", "siglay": "siglev"}


@dataclass(frozen=True, eq=False)
class Terrain:
    """A formula, and its terms: variables, or numbers from the file's attributes."""

    formula: str
    terms: Terms
    at_faces: bool = False
    """Whether the terms are those of the interfaces between levels."""

    def faces(self, read: Callable[[StoredVariable], Array], order: Indices) -> Array:
        """The (record, level + 1, cell) depths (m) of the interfaces, from the top down.

        `read` gives a variable as (record, level, cell), and `order` lists levels from the top.
        """
        terms = {k: read(v) if isinstance(v, StoredVariable) else v for k, v in self.terms.items()}
        if self.formula not in _FORMULAS:
            centres = abs(to_metres(terms["s"], self.formula))[:, order]
            steps = np.diff(centres, axis=1, prepend=-centres[:, :1])
            below = np.concatenate([steps[:, 1:], steps[:, -1:]], axis=1)
            faces = centres + np.where(np.isnan(below), steps, below) / 2
            return np.concatenate([np.zeros_like(faces[:, :1]), faces], axis=1)
        terms["eta"], terms["s"] = np.nan_to_num(terms.get("eta", 0.0)), -abs(terms["s"])
        with np.errstate(divide="ignore", invalid="ignore"):  # land may have a depth of 0
            depths = np.sort(np.maximum(_FORMULAS[self.formula][1](terms), 0.0), axis=1)
        if self.at_faces:
            return depths
        floor = np.broadcast_to(np.maximum(terms["depth"] + terms["eta"], 0), depths[:, :1].shape)
        return np.concatenate([0 * floor, (depths[:, 1:] + depths[:, :-1]) / 2, floor], axis=1)


def follows_terrain(depth: StoredVariable) -> bool:
    """Whether a vertical coordinate is a share of the water's depth."""
    named = re.match(r"ocean_.*(sigma|s_coord)", depth.text("standard_name"))
    return bool(named or "formula_terms" in depth.attrs or depth.name in ("s_rho", "siglay"))


def read_terrain(
    store: Store, depth: StoredVariable, unit: str, stores: Sequence[Store]
) -> Terrain:
    """How to work out the depths of the levels `depth`. Terms may lie in any of `stores`."""
    if not follows_terrain(depth):
        if not is_unit_of("depth", unit):
            raise InputError(f"{depth} has no unit of depth; give --map depth={depth.name}:m")
        return Terrain(unit, {"s": depth})

    def find(names: str) -> Any:
        for name in names.split():
            for one in (store, *stores):
                if name in one.variables:
                    return one.variables[name]
                if name in one.attrs:
                    return np.asarray(one.attrs[name], dtype=float).reshape(1, -1, 1)
        return None

    formula = depth.text("standard_name").replace("/general", "")
    transform = find("Vtransform")
    if depth.name == "s_rho" and (transform is not None or formula not in _FORMULAS):
        is_new = store.attrs.get("VertCoordType") == "NEW"
        number = transform.numbers() if isinstance(transform, StoredVariable) else transform
        formula = f"ocean_s_coordinate_g{1 + is_new if number is None else int(number.item())}"
    stated = dict(re.findall(r"(\w+): *(\S+)", depth.text("formula_terms")))
    names = {
        key: f"{stated.get(key, '')} {_USUAL_NAMES.get(key, '')}"
        for key in (*stated, *_USUAL_NAMES)
    }
    names["s"] = f"{stated.get('s', stated.get('sigma', ''))} {depth.name}"
    needed = _FORMULAS[formula][0].split() if formula in _FORMULAS else []
    terms = {key: find(names.get(key, "")) for key in (*needed, "eta")}
    lacking = [f"'{(names.get(key) or key).split()[0]}'" for key in needed if terms[key] is None]
    if lacking or not needed:
        problem = (
            f"needs {' and '.join(lacking)}; add the grid's file"
            if needed
            else (f"its formula '{formula}' is not known; interpolate it to fixed depths")
        )
        raise InputError(
            f"{depth} follows the terrain, and {problem}, or pick one level with --where "
            f"{depth.name}=VALUE"
        )
    terms = {key: term for key, term in terms.items() if term is not None}
    faces = {
        k: find(" ".join(_FACES.get(n, "") for n in names[k].split()))
        for k in ("s", "C")
        if k in terms
    }
    if any(term is None for term in faces.values()):
        return Terrain(formula, terms)
    return Terrain(formula, terms | faces, at_faces=True)
