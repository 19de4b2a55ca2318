"""The slots of a MizerParams, under the names and in the shapes of mizer 3, from any version."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrum.community.grid import Array, SizeGrid
from spectrum.errors import InputError
from spectrum.readers.mizer.r_value import RValue

_FORMER_SLOTS = {
    "ext_diffusion": "diffusion",
    "metab": "std_metab",
    "other_mort": "other_pred_mort",
    "rates_funcs": "rates_func",
    "resource_dynamics": "plankton_dynamics",
}
_FORMER_COLUMNS = {
    "R_max": "r_max",
    "constant_reproduction": "constant_recruitment",
    "interaction_resource": "interaction_p",
    "w_max": "w_inf",
}


class SavedModel:
    """A MizerParams, and the MizerSim that holds it if there is one. `where` names it in errors.

    `sims_effort` asks for the MizerSim's effort even where that is constant, and so no history.
    """

    def __init__(
        self, where: str, params: RValue, sim: RValue | None = None, sims_effort: bool = False
    ) -> None:
        self.where, self.slots, self.sims_effort = where, params.attributes, sims_effort
        self.sim = None if sim is None else sim.attributes
        self.notes: list[str] = []
        self._columns = self.slots["species_params"].items()

    @property
    def origin(self) -> str:
        """What kind of object it is, and of which version of mizer."""
        numbers = self.entries("mizer_version").get("1")
        version = ".".join(numbers.texts()) if numbers else "before 2.3"
        return f"a {'MizerParams' if self.sim is None else 'MizerSim'} of mizer {version}"

    def refusal(self, reason: str) -> InputError:
        """The error for a model that cannot be run."""
        return InputError(f"{self.where}: {reason}")

    def slot(self, name: str) -> RValue | None:
        """A slot, by its present name or a former one."""
        return self.slots.get(name) or self.slots.get(_FORMER_SLOTS.get(name, ""))

    def entries(self, name: str) -> dict[str, RValue]:
        """The entries of a slot that is a list."""
        slot = self.slot(name)
        return {} if slot is None else slot.items()

    def array(self, name: str, *shape: int, **allowed: bool) -> Array:
        """The numbers of a slot that must be there. See `checked` for the options."""
        slot = self.slot(name)
        if slot is None:
            raise self.refusal(f"the model lacks the slot '{name}'")
        return self.checked(slot.numbers(), name, shape, **allowed)

    def checked(
        self,
        values: Array,
        name: str,
        shape: tuple[int, ...],
        negative: bool = False,
        infinite: bool = False,
    ) -> Array:
        """`values` in `shape`; refused if some are missing, or `negative` or `infinite` unasked."""
        if [n for n in values.shape if n != 1] != [n for n in shape if n != 1]:
            raise self.refusal(f"'{name}' has the shape {values.shape}, where {shape} would fit")
        for problem, found in (
            ("missing", np.isnan(values)),
            ("infinite", np.isinf(values) & (not infinite)),
            ("negative", (values < 0) & (not negative)),
        ):
            if found.any():
                raise self.refusal(f"'{name}' has {problem} values")
        return values.reshape(shape)

    def by_class(self, name: str, **allowed: bool) -> Array:
        """A slot that is (species, class)."""
        return self.array(name, *self.shape, **allowed)

    def column(self, name: str, default: Any = np.nan) -> Array:
        """A species parameter, with `default` where it is absent."""
        given = self._columns.get(name) or self._columns.get(_FORMER_COLUMNS.get(name, ""))
        # mizer 1 kept the exponents in slots, one for all species.
        given = given or (self.slots.get(name) if name in ("n", "p", "q") else None)
        values = np.array([]) if given is None else given.numbers().ravel()
        if len(values) not in (1, len(self.names)):
            values = np.array([np.nan])
        return np.where(np.isnan(values), default, values) * np.ones(len(self.names))

    def needed(self, name: str, infinite: bool = False) -> Array:
        """A species parameter without which the model cannot run."""
        return self.checked(self.column(name), name, self.shape[:1], infinite=infinite)

    @cached_property
    def names(self) -> list[str]:
        """Of the species."""
        if "species" not in self._columns:
            raise self.refusal("its species_params lack the column 'species'")
        return self._columns["species"].texts()

    @cached_property
    def weight(self) -> Array:
        """The lower edges (g) of the classes of the full grid."""
        full, fish = (
            self.array(name, self.slots[name].numbers().size if name in self.slots else 0)
            for name in ("w_full", "w")
        )
        steps = np.diff(np.log(np.maximum(full, 1e-300)))
        even = 2 < len(fish) <= len(full) and np.allclose(steps, steps[0], rtol=1e-8, atol=0)
        if not (even and steps[0] > 0 and np.allclose(full[-len(fish) :], fish, rtol=1e-9, atol=0)):
            raise self.refusal(
                "its size classes are not evenly spaced in log weight, as in mizer before 0.4; "
                "build the model again in a later mizer"
            )
        return np.append(full[: -len(fish)], fish)

    @cached_property
    def grid(self) -> SizeGrid:
        """The model's size classes."""
        return SizeGrid.from_lower_edges(self.weight, self.slots["w"].numbers().size, False)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of species, and of their classes."""
        return len(self.names), len(self.weight) - self.grid.first_fish

    @property
    def fish_weight(self) -> Array:
        """The lower edges (g) of the fish's classes."""
        return self.weight[self.grid.fish]

    @cached_property
    def egg_class(self) -> NDArray[np.intp]:
        """(species): the index of the class in which recruits enter."""
        if "w_min_idx" in self.slots:
            index = self.array("w_min_idx", len(self.names)) - 1
        else:
            within = self.fish_weight <= self.column("w_min", 0.0)[:, np.newaxis]
            index = self.column("w_min_idx", within.sum(axis=1)) - 1
        return np.asarray(np.clip(index, 0, self.shape[1] - 1).astype(int))

    def metabolism(self) -> Array:
        """(species, class), g/year. mizer 1 kept the cost of activity apart."""
        activity = self.by_class("activity") if "activity" in self.slots else 0.0
        return self.by_class("metab") + activity

    def background(self) -> Array:
        """(species, class), 1/year."""
        if "mu_b" in self.slots:
            return self.by_class("mu_b", negative=True)
        return self.needed("z0")[:, np.newaxis] * np.ones(self.shape)

    def start(self) -> tuple[Array, Array]:
        """The densities of the fish and of the resource from which the model starts."""
        if self.sim is None:
            return self.by_class("initial_n"), self.array("initial_n_pp", len(self.weight))
        fish, resource = (self.sim[name].numbers()[0] for name in ("n", "n_pp"))
        return (
            self.checked(fish, "n", self.shape),
            self.checked(resource, "n_pp", (len(self.weight),)),
        )
