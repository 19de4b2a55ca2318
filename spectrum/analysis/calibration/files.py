"""Write a community in the forms that `spectrum run` reads."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from spectrum.community.community import Community
from spectrum.community.makeup import Biology
from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.forcing import Forcing
from spectrum.output.files import replacing
from spectrum.output.stored_settings import SCENARIO_FORMAT
from spectrum.readers.cells.values import as_plain_text
from spectrum.simulation.scenario.settings import RunSettings


def write_scenario(
    path: Path, community: Community, forcing: Forcing, settings: RunSettings, fit: dict[str, Any]
) -> None:
    """A scenario with all that was set of the three, and the errors of the `fit`."""
    import tomli_w

    biology = community.model_dump(mode="json", exclude_unset=True)
    climates = [climate.model_dump(mode="json", exclude_unset=True) for climate in forcing.climates]
    if forcing.source is None:
        _warn(f"{path} cannot hold a forcing made from arrays; give the forcing again to run it")
    scenario = {
        "format": SCENARIO_FORMAT,
        "forcing": forcing.source and dict(forcing.source),
        "climate": climates[0] if climates else None,
        "further_climates": climates[1:] or None,
        **settings.model_dump(mode="json", exclude_unset=True),
        **{key: value for key, value in biology.items() if key in Biology.model_fields},
        "community": {
            key: value for key, value in biology.items() if key not in Biology.model_fields
        },
        "ensemble": {"fit": fit} if fit.get("keys") else None,
    }
    with replacing(path) as scratch:
        scratch.write_text(tomli_w.dumps(_without_nulls(scenario)), encoding="utf-8")


def write_species(path: Path, community: Community) -> None:
    """A species table with the traits that are set."""
    if community.stored is not None:
        raise InputError("a species table cannot hold a mizer model; save a scenario (.toml)")
    table = pd.DataFrame([fish.given() for fish in community.species]).dropna(axis=1, how="all")
    table = table[["name", *table.columns.drop("name")]].map(_cell)
    if others := list(community.model_dump(exclude_defaults=True, exclude={"species"})):
        _warn(f"{path} lacks the settings of {', '.join(others)}; a scenario (.toml) has them")
    with replacing(path) as scratch:
        table.to_csv(scratch, index=False)


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        return ":".join(map(str, value))
    return as_plain_text(value) if isinstance(value, str) else value


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list | tuple) else value


def _warn(message: str) -> None:
    warnings.warn(message, SpectrumWarning, stacklevel=4)
