"""Traits that describe a model's arrays, and the curves that hold what the traits do not."""

from typing import Any

import numpy as np

from spectrum.community.allocation import maturity_and_share
from spectrum.community.grid import Array
from spectrum.community.kernel import by_sizes, log_normal
from spectrum.community.species import Species
from spectrum.community.stored import Curve
from spectrum.community.traits import Traits
from spectrum.physiology.allocation import reproduction_by_share
from spectrum.readers.mizer.saved import SavedModel

_ROUNDING = 1e-11
"""Arrays that differ by less than this share are the same."""
_TRANSFORM_NOISE = 1e-14
"""What a Fourier transform leaves of zeros, as a share of the largest value."""
_NEVER_SATED = 1e40
"""Stands for an infinite maximum intake, g/year."""
_LEAST_COEFFICIENT = 1e-30
_POWER_LAWS = {
    Curve.SEARCH: {"search_coefficient": "gamma", "search_exponent": "q"},
    Curve.MAX_INTAKE: {"intake_coefficient": "h", "intake_exponent": "n"},
    Curve.METABOLISM: {"metabolism_coefficient": "ks", "metabolism_exponent": "p"},
    Curve.BACKGROUND: {"background_mortality": "z0", "background_exponent": ""},
}
"""The traits of each rate, and mizer's names for them."""


class Description:
    """The traits of a model's species, with the curves that complete them."""

    def __init__(self, model: SavedModel) -> None:
        self._model = model
        self.traits: dict[str, Array] = {}
        self.curves: dict[Curve, Array] = {}
        self.idle: list[dict[str, float]] = [{} for _ in model.names]
        """For each species, the traits in whose place a curve stands."""
        intake = np.minimum(model.by_class("intake_max", infinite=True), _NEVER_SATED)
        self._power_law(Curve.SEARCH, model.by_class("search_vol"))
        self._power_law(Curve.MAX_INTAKE, np.maximum(intake, 1e-100))
        self._power_law(Curve.METABOLISM, model.metabolism())
        self._power_law(Curve.BACKGROUND, model.background())
        self._allocation()
        self._kernel()
        for curve, slot in (
            (Curve.EXTERNAL_FOOD, "ext_encounter"),
            (Curve.DIFFUSION, "ext_diffusion"),
        ):
            # Models that were fitted to a diet can have less than no external food.
            signed = curve == Curve.EXTERNAL_FOOD
            if model.slot(slot) and (values := model.by_class(slot, negative=signed)).any():
                self.curves[curve] = values

    def _set(self, trait: str, values: Array) -> Array:
        """Give `trait` the `values`, or the nearest that it can take."""
        self.traits[trait] = np.clip(values, *limits(trait))
        return self.traits[trait][:, np.newaxis]

    def _keep(self, curve: Curve, values: Array, unlike: Any, *replaced: str) -> None:
        """Store the rows of `values` that are `unlike` what the traits give."""
        if unlike.any():
            self.curves[curve] = np.where(unlike, values.T, np.nan).T
        for i in np.flatnonzero(unlike):
            self.idle[i].update({trait: float(self.traits[trait][i]) for trait in replaced})

    def _power_law(self, curve: Curve, rate: Array) -> None:
        """mizer's own parameters where they give the `rate`, and else the nearest power law."""
        model, weight = self._model, self._model.fish_weight
        (coefficient, exponent), columns = zip(*_POWER_LAWS[curve].items(), strict=True)
        given = np.column_stack([model.column(name, 0.0) for name in columns])
        with np.errstate(invalid="ignore"):
            unlike = _differ(given[:, :1] * weight ** given[:, 1:], rate)
        for i in np.flatnonzero(unlike):
            given[i] = _fitted(weight, rate[i], limits(exponent))
        law = self._set(coefficient, given[:, 0]) * weight ** self._set(exponent, given[:, 1])
        ratio = np.divide(rate, law, out=np.ones_like(rate), where=law > 0)
        self._keep(curve, ratio, _differ(law, rate))

    def _allocation(self) -> None:
        model, weight = self._model, self._model.fish_weight
        in_class = (
            np.searchsorted(weight, model.column("w_min") * (1 + 1e-8)) - 1 == model.egg_class
        )
        egg = np.where(in_class, model.column("w_min"), weight[model.egg_class])
        self._set("egg_weight", egg)
        # Growth ends in the first class above the asymptotic weight, and there must be two.
        largest = np.maximum(model.column("w_repro_max", model.needed("w_max")), 1.01 * egg)
        largest = self._set("asymptotic_weight", largest)[:, 0]
        half = np.clip(model.column("w_mat", largest / 4), 1.001 * egg, largest / 1.001)
        self._set("maturation_weight", half)
        with np.errstate(all="ignore"):
            steepness = np.log(3) / np.log(half / model.column("w_mat25"))
        self._set("maturity_steepness", np.where(steepness > 0, steepness, 10.0))
        intake = self.traits["intake_exponent"]
        rise = model.column("m", 1.0) - model.column("n", intake)
        self._set("allocation_exponent", np.round(intake + np.where(rise > 0, rise, 0.25), 14))

        spawned = model.by_class("psi")
        if (spawned > 1 + _ROUNDING).any():
            raise model.refusal("'psi' has values above 1")
        columns = Traits(**{name: values[:, np.newaxis] for name, values in self.traits.items()})
        mature, share = maturity_and_share(columns, weight)
        unlike = _differ(reproduction_by_share(1.0, mature, share), spawned, _ROUNDING)
        replaced = ("asymptotic_weight", "maturation_weight", "maturity_steepness")
        self._keep(Curve.ALLOCATION, spawned, unlike, *replaced, "allocation_exponent")
        if "maturity" in model.slots:
            stored = model.by_class("maturity")
            self._keep(Curve.MATURITY, stored, _differ(mature, stored, 1e-8), *replaced[1:])

    def _kernel(self) -> None:
        model = self._model
        self._set("prey_ratio", model.column("beta", 30.0))
        self._set("prey_width", model.column("sigma", 2.0))
        usual, stored = log_normal(Traits(**self.traits), model.grid), _stored_kernel(model)
        if stored is not None:
            usual = by_sizes(usual, model.grid) if stored.ndim == 3 else usual
            unlike = _differ(usual, stored, 10 * _TRANSFORM_NOISE)
            self._keep(Curve.KERNEL, stored, unlike, "prey_ratio", "prey_width")


def limits(trait: str) -> tuple[float, float]:
    """The lowest and highest value that a trait can take."""
    rules = {
        name: getattr(rule, name)
        for rule in Species.model_fields[trait].metadata
        for name in ("ge", "gt", "le")
        if hasattr(rule, name)
    }
    return rules.get("ge", rules.get("gt", 0.0) + _LEAST_COEFFICIENT), rules.get("le", np.inf)


def _differ(ours: Array, theirs: Array, negligible: float = 0.0) -> Any:
    """(species)."""
    same = np.isclose(ours, theirs, rtol=_ROUNDING, atol=negligible)
    return ~same.reshape(len(same), -1).all(axis=1)


def _fitted(weight: Array, rate: Array, exponents: tuple[float, float]) -> tuple[float, float]:
    """The coefficient and exponent of the power law nearest to `rate`, in logs."""
    if not rate.any():
        return 0.0, 0.0
    x, y = np.log(weight[rate != 0]), np.log(np.abs(rate[rate != 0]))
    slope = np.clip(np.round(np.polyfit(x, y, 1)[0], 14), *exponents) if len(x) > 1 else 0.0
    return max(np.exp(np.mean(y - slope * x)), _LEAST_COEFFICIENT), slope + 0.0


def _stored_kernel(model: SavedModel) -> Array | None:
    """By lag where the ratio of sizes decides it. None for mizer 1, which had only log-normals."""
    count, classes = len(model.names), len(model.weight)
    given = model.slot("pred_kernel")
    # Later versions keep the array after a reset, and mark the one in force by a comment.
    in_force = given is not None and (
        "comment" in given.attributes or "mizer_version" not in model.slots
    )
    if given is not None and in_force and given.numbers().ndim == 3:
        liking = model.array("pred_kernel", *model.shape, classes)
        by_lag = liking[:, -1, ::-1]
        return liking if _differ(by_sizes(by_lag, model.grid), liking).any() else by_lag
    if "maturity" not in model.slots or "ft_pred_kernel_e" not in model.slots:
        return None
    liking = np.fft.ifft(model.slots["ft_pred_kernel_e"].complex_numbers()).real
    liking = model.checked(liking, "ft_pred_kernel_e", (count, classes), negative=True)
    return np.where(liking > _TRANSFORM_NOISE * liking.max(axis=1, keepdims=True), liking, 0.0)
