"""The `settings` attribute of a result, which in an ensemble stands for all members."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from spectrum.community.community import Community
from spectrum.community.stored import DIGEST, WithoutArrays
from spectrum.errors import InputError
from spectrum.output.files import check_format
from spectrum.output.imported_model import IMPORTED, put_back
from spectrum.settings import merge

SCENARIO_FORMAT = 1
"""The version of a scenario's keys."""

_TABLES = {
    "community": dict,
    "time": dict,
    "output": dict,
    "climate": dict,
    "further_climates": list,
}


def settings_of(result: xr.Dataset, name: str = "this Dataset") -> dict[str, Any]:
    """The scenario that gave `result`, or the one member that was selected from it."""
    check_format(result, name)
    settings: dict[str, Any] = json.loads(result.attrs.get("settings", "{}"))
    for key, kind in _TABLES.items():
        if not isinstance(settings.get(key), kind):
            raise InputError(f"{name} is damaged: its attribute settings lacks '{key}'")
    if IMPORTED in result.variables:
        settings = put_back(settings, map(str, result[IMPORTED].values.flat))
    if "ensemble" in settings and "member" in result.coords and result["member"].size == 1:
        return member_settings(settings, str(result["member"].values.item()))
    return settings


def community_of(result: xr.Dataset) -> Community:
    """The community that gave `result`; of an ensemble, that of the first member."""
    settings = settings_of(result)
    shared = {key: value for key, value in settings.items() if key in Community.model_fields}
    own = dict(settings["community"])
    if DIGEST in (own.get("stored") or {}):
        own["stored"] = WithoutArrays.model_construct(**own["stored"])
    return Community.parse({**shared, **own})


def joint_settings(members: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """One scenario for all `members`: the first one's, and how each departs from it."""
    base = _common(list(members.values()))
    listed = [{"name": name, **_departures(own, base)} for name, own in members.items()]
    return {**base, "ensemble": {"members": listed}}


def member_settings(joint: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The reverse of `joint_settings`, for one member."""
    own = next(member for member in joint["ensemble"]["members"] if member["name"] == name)
    merged = merge({**joint, "ensemble": None}, own)
    return {key: value for key, value in merged.items() if key not in ("ensemble", "name")}


def _common(tables: list[Any]) -> Any:
    """The first of `tables`, less the keys that another lacks, as no change can remove a key."""
    if not all(isinstance(table, Mapping) for table in tables):
        return tables[0]
    keys = [key for key in tables[0] if all(key in table for table in tables)]
    return {key: _common([table[key] for table in tables]) for key in keys}


def _departures(own: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _departures(value, base[key])
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        else value
        for key, value in own.items()
        if key not in base or base[key] != value
    }
