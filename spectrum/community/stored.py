"""What an imported model brings besides traits: its grid, resource, state and curves.

A rate that the traits reproduce is not stored. One that they do not is kept in `Stored.curves`,
as a factor on the traits' power law where that is possible, so that the traits still act on it.
"""

import base64
import io
import math
import warnings
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from enum import StrEnum, auto
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_serializer, model_validator

from spectrum.community.sections import Recruitment
from spectrum.community.species import Species
from spectrum.errors import InputError, SpectrumWarning
from spectrum.settings import Section

Array = NDArray[np.float64]

DIGEST = "sha256"
"""The key that stands for the arrays of `Stored` in the settings of a result."""

_ARRAYS_LOST = (
    "the arrays of this mizer model are in its result's coordinate 'imported_model', which is "
    "missing or changed; give the whole result"
)
_MOST_BYTES = 1_000_000_000


class Curve(StrEnum):
    """The arrays of `Stored.curves`: (species, class), unless stated. NaN leaves it to traits."""

    SEARCH = auto()  # this and the next three are factors on the power laws
    MAX_INTAKE = auto()
    METABOLISM = auto()
    BACKGROUND = auto()
    EXTERNAL_FOOD = auto()  # g/year
    DIFFUSION = auto()  # g2/year
    MATURITY = auto()
    ALLOCATION = auto()  # the share of production that is spawned, maturity included
    KERNEL = auto()  # (species, lag), or (species, class, class of the full grid)
    SELECTIVITY = auto()  # (gear of `Stored.gears`, species, class)
    TOP = auto()  # (species): the index of the last class


class Stored(Section):
    """Another model's own size grid, resource and state, on which a run starts."""

    weight: tuple[float, ...]
    """The lower edges of the full grid, g. The fish have its last classes."""
    resource_rate: tuple[float, ...]
    resource_capacity: tuple[float, ...]
    resource_density: tuple[float, ...]
    density: tuple[tuple[float, ...], ...] = Field(min_length=1)
    """(species, class)."""
    curves: str | None = None
    """The arrays of `Curve`, as `packed` writes them."""
    gears: tuple[str, ...] = ()
    """The gears that have a stored selectivity."""
    idle: tuple[dict[str, float], ...] = ()
    """For each species, the traits in whose place a curve stands, with their imported values."""
    predation_diffusion: bool = False
    """Whether the randomness of meals spreads the growth of fish."""
    period: tuple[float, float] | None = None
    """The first and last year of the history of its effort."""
    origin: str | None = None
    """The kind of R object that it was read from, and mizer's version."""
    notes: tuple[str, ...] = ()
    """What a run says about the import."""

    @model_validator(mode="before")
    @classmethod
    def _with_arrays(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and DIGEST in given:
            raise ValueError(_ARRAYS_LOST)
        return given

    @model_validator(mode="after")
    def _fitting(self) -> Self:
        if isinstance(self, WithoutArrays):
            return self
        resource = (self.resource_rate, self.resource_capacity, self.resource_density)
        classes = {len(row) for row in self.density}
        if any(len(row) != len(self.weight) for row in resource) or len(classes) > 1:
            raise ValueError("its arrays must have a number for each size class")
        return self

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: Any) -> Any:
        return {name: value for name, value in dump(self).items() if value}

    def curve(self, name: Curve, centred: bool = False) -> Array | None:
        """A curve, if it is stored: at the lower edges of the classes, or at their centres."""
        values = None if self.curves is None else _unpacked(self.curves).get(name)
        if values is None or not centred:
            return values
        return np.asarray((values + np.append(values[..., 1:], values[..., -1:], axis=-1)) / 2)

    def selection(self, gear: str, species: int, centred: bool) -> Array | None:
        """The share of each class that `gear` selects, if that is stored."""
        curves = self.curve(Curve.SELECTIVITY, centred)
        if curves is None or gear not in self.gears:
            return None
        selected = curves[self.gears.index(gear), species]
        return None if np.isnan(selected).any() else selected

    @property
    def diffuses(self) -> bool:
        """Whether fish of one size spread to larger and smaller ones."""
        return self.predation_diffusion or self.curve(Curve.DIFFUSION) is not None

    def require_fit(self, species: Sequence[Species]) -> None:
        """Refuse species other than those that the arrays are of."""
        if len(species) != len(self.density):
            raise ValueError(
                f"the imported model has {len(self.density)} species, not {len(species)}"
            )
        for fish, traits in zip(species, self.idle, strict=False):
            for trait, imported in traits.items():
                now = (
                    fish.mature_from() if trait == "maturation_weight" else getattr(fish, trait, 0)
                )
                if not math.isclose(now, imported, rel_tol=1e-12):
                    curve = "predation kernel" if "prey" in trait else "allocation to reproduction"
                    raise ValueError(
                        f"the {trait} of '{fish.name}' cannot be changed: the mizer model gives "
                        f"its {curve} as an array; change that in mizer"
                    )

    def require_effect(self, before: Species, after: Species, recruitment: Recruitment) -> None:
        """Warn of a change of traits that does not do to an imported species what it says."""
        smallest = self.weight[-len(self.density[0])]
        spawning = ("reproduction_rate", "reproduction_energy")
        changed = [name for name in spawning if getattr(after, name) != getattr(before, name)]
        if after.search_coefficient is None and before.search_coefficient is not None:
            problem = "encounter_ratio gives a search rate for another resource than its own"
        elif changed and recruitment.allocation == "share":
            problem = f"{changed[0]} has no effect, as adults spawn a share of their production"
        elif (
            after.recruitment_exponent != before.recruitment_exponent
            and recruitment.curve != "shepherd"
        ):
            problem = "recruitment_exponent has no effect unless recruitment.curve is 'shepherd'"
        elif after.egg_weight < min(smallest, before.egg_weight):
            problem = f"an egg_weight below the smallest class ({smallest:g} g) has no effect"
        else:
            return
        warnings.warn(f"in a mizer model, {problem}", SpectrumWarning, stacklevel=3)


class WithoutArrays(Stored):
    """What a part of a result knows of its model: enough for its traits, but not to run it."""

    def __getattr__(self, name: str) -> Any:
        raise InputError(_ARRAYS_LOST) if name in Stored.model_fields else AttributeError(name)

    def require_fit(self, species: Sequence[Species]) -> None:
        """That was checked before the run."""


def packed(curves: Mapping[Curve, Array]) -> str | None:
    """`curves` as text that a scenario can hold: NumPy's compressed .npz format, in base64."""
    if not curves:
        return None
    archive = io.BytesIO()
    arrays: dict[str, Any] = {name.value: np.ascontiguousarray(x) for name, x in curves.items()}
    np.savez_compressed(archive, **arrays)
    return base64.b64encode(archive.getvalue()).decode()


@lru_cache(maxsize=4)
def _unpacked(text: str) -> dict[Curve, Array]:
    try:
        with np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > _MOST_BYTES:
                raise ValueError
            curves = {Curve(name): archive[name].astype(float) for name in archive.files}
    except (ValueError, TypeError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise InputError("community.stored.curves is damaged; import the model again") from None
    for values in curves.values():
        values.flags.writeable = False
    return curves
