"""Which of mizer's functions a model uses, and the refusal of those that it brings itself."""

import math
import re
from typing import Any

import numpy as np

from spectrum.community.grid import Array
from spectrum.readers.mizer.folder import NO_LIMIT
from spectrum.readers.mizer.r_value import RValue
from spectrum.readers.mizer.saved import SavedModel

_AT_ONCE = 1e30
"""A resource that regrows at this rate (1/year) never leaves its capacity."""
_STATES = ("initial_n_pp", "initial_n_other")
# What the stock-recruit functions of mizer 1 mention, besides their one parameter.
_PLAIN_WORDS = {"{", "(", "$", "/", "*", "+", "return", "rdi", "species_params"}
_CLOSURES = {"r_max": "BevertonHolt", "R_max": "BevertonHolt", "constant_recruitment": "constant"}


def refuse_additions(model: SavedModel) -> None:
    """Refuse a model whose dynamics need code that is not mizer's own."""

    def refuse(kind: str, names: Any) -> None:
        if names := list(dict.fromkeys(names)):
            raise model.refusal(f"the model uses {kind}, which cannot be run: {', '.join(names)}")

    if (extensions := model.slot("extensions")) is not None:
        refuse("an extension package", extensions.labels() or extensions.texts())
    if (kind := model.slot("class")) is not None:
        refuse("an extension's class", (name for name in kind.texts()[:1] if name != "MizerParams"))
    components = ("other_dynamics", "other_encounter", "other_mort")
    refuse("extra components", (name for slot in components for name in model.entries(slot)))
    rates = {rate: _name(function) for rate, function in model.entries("rates_funcs").items()}
    refuse(
        "custom rate functions",
        (f"{name} for {rate}" for rate, name in rates.items() if _custom(rate, name)),
    )
    # Forks of mizer keep their further spectra and processes in slots of their own.
    forked = {name for name in model.slots if name.startswith("initial_n_")} - set(_STATES)
    if "emigration" in model.slots and model.slots["emigration"].numbers().any():
        forked.add("emigration")
    refuse("parts of a fork of mizer", sorted(forked))
    scheme = model.entries("second_order_w")
    limited = "flux" in scheme and scheme["flux"].texts() != ["upwind"]
    if limited or ("bin_average" in scheme and scheme["bin_average"].numbers().any()):
        raise model.refusal(
            "the model uses mizer's second-order size classes, which cannot be run; "
            "save it after second_order_w(params) <- FALSE"
        )


def _custom(rate: str, name: str) -> bool:
    return rate != "RDD" and name != f"mizer{rate}"


def _name(function: RValue) -> str:
    return "".join(function.texts()) or "a function"


def recruitment(model: SavedModel) -> tuple[str, dict[str, Array]]:
    """The stock-recruit curve, and the traits that it needs."""
    function = model.slot("srr") or model.entries("rates_funcs").get("RDD")
    name = "BevertonHolt" if function is None else _name(function)
    if function is not None and function.is_function:
        own = function.symbols() - _PLAIN_WORDS
        name = _CLOSURES.get(own.pop(), name) if len(own) == 1 else name
    traits = {}
    with np.errstate(divide="ignore"):
        match re.sub("^srr|RDD$", "", name).lower():
            case "bevertonholt":
                curve, most = "beverton_holt", model.needed("R_max", infinite=True)
            case "no" | "none":
                curve, most = "beverton_holt", np.full(len(model.names), np.inf)
            case "constant":
                curve, most = "constant", model.needed("constant_reproduction")
            case "ricker":
                curve, most = "ricker", 1 / (math.e * model.needed("ricker_b"))
            case "sheperd":
                curve, most = "shepherd", 1 / model.needed("sheperd_b")
                traits["recruitment_exponent"] = model.needed("sheperd_c")
            case _:
                raise model.refusal(
                    f"the model uses a custom stock-recruit function, which cannot be run: {name}"
                )
    return curve, {**traits, "max_recruitment": np.minimum(most, NO_LIMIT)}


def resource(model: SavedModel, density: Array) -> tuple[str, Array, Array]:
    """The resource's dynamics, rate (1/year) and capacity, if it starts at `density`."""
    function = model.slot("resource_dynamics")
    name = "resource_semichemostat" if function is None else _name(function)
    kind = re.sub("^(resource|plankton)_", "", name)
    if kind == "constant":
        return "semi_chemostat", np.full_like(density, _AT_ONCE), density
    if kind not in ("semichemostat", "logistic"):
        raise model.refusal(f"the model uses custom resource dynamics, which cannot be run: {name}")
    rate, capacity = (model.array(slot, len(density)) for slot in ("rr_pp", "cc_pp"))
    return kind.replace("semi", "semi_"), rate, capacity
