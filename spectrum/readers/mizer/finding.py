"""Find the mizer model among the objects of an R file."""

from collections.abc import Iterator
from pathlib import Path

from spectrum.errors import InputError, suggestion
from spectrum.readers.mizer.r_file import read_r_file
from spectrum.readers.mizer.r_value import RValue
from spectrum.readers.mizer.saved import SavedModel

_DEEPEST_LIST = 4
_MOST_LISTED = 12
_PARTS = ("params", "effort")


def find_model(path: Path, name: str = "") -> SavedModel:
    """The model called `name`, or the only one.

    Of a MizerSim, NAME@params is the MizerParams alone, and NAME@effort is that with the
    simulation's effort, even if it is constant.
    """
    objects = read_r_file(path)
    models = dict(found for key, value in objects.items() for found in _models_in(value, key))
    if not models:
        held = f", only {_listed(list(objects))}" if any(objects) else ""
        raise InputError(f"{path} holds no MizerParams or MizerSim{held}")
    chosen, _, part = (name, "", "") if name in models else name.partition("@")
    if not chosen and len(models) > 1:
        raise InputError(
            f"{path} holds {len(models)} mizer models ({_listed(list(models))}); "
            f"pick one, as in {path}:{next(iter(models))}"
        )
    if chosen and chosen not in models:
        hint = suggestion(chosen, models) if any(models) else "its one model has no name"
        raise InputError(f"{path} holds no mizer model '{chosen}'; {hint}")
    model = models[chosen] if chosen else next(iter(models.values()))
    where = f"{path}:{name}" if name else str(path)
    if part and (part not in _PARTS or _is_params(model)):
        raise InputError(f"{where}: only @params or @effort can follow, and only after a MizerSim")
    if _is_params(model):
        return SavedModel(where, model)
    sim = None if part == "params" else model
    return SavedModel(where, model.attributes["params"], sim, part == "effort")


def _is_params(value: RValue) -> bool:
    # By its slots, as the class of a model may be that of an extension.
    return {"psi", "search_vol", "species_params"} <= value.attributes.keys()


def _models_in(value: RValue, name: str, depth: int = 0) -> Iterator[tuple[str, RValue]]:
    params = value.attributes.get("params")
    is_sim = params is not None and "n" in value.attributes and _is_params(params)
    if is_sim or _is_params(value):
        yield name, value
    elif value.is_list and depth < _DEEPEST_LIST:
        for key, entry in value.items().items():
            yield from _models_in(entry, f"{name}/{key}" if name else key, depth + 1)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
