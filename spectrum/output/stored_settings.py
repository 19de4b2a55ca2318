"""The `settings` attribute of a result, which in an ensemble stands for all members."""

import hashlib
import json
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from spectrum.community.community import Community
from spectrum.community.stored import ELSEWHERE
from spectrum.errors import InputError
from spectrum.output.files import check_format
from spectrum.settings import merge

SCENARIO_FORMAT = 1
"""The version of a scenario's keys."""
CURVES = "stored_curves"
"""The coordinate that holds `community.stored.curves`, which is too long for an attribute."""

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
    if CURVES in result.variables:
        texts = {_digest(text): text for text in map(str, result[CURVES].values.flat)}
        settings = _with_curves(settings, lambda digest: texts.get(digest, digest))
    if "ensemble" in settings and "member" in result.coords and result["member"].size == 1:
        return member_settings(settings, str(result["member"].values.item()))
    return settings


def without_curves(settings: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """`settings` with a digest in place of the curves of each imported model, and those curves."""
    texts: dict[str, None] = {}

    def set_aside(text: str) -> str:
        texts[text] = None
        return _digest(text)

    return _with_curves(settings, set_aside), list(texts)


def _digest(text: str) -> str:
    return ELSEWHERE + hashlib.sha256(text.encode()).hexdigest()


def _with_curves(settings: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    changed = dict(settings)
    if curves := (settings.get("community", {}).get("stored") or {}).get("curves"):
        changed = merge(changed, {"community": {"stored": {"curves": change(curves)}}})
    if ensemble := settings.get("ensemble"):
        members = [_with_curves(member, change) for member in ensemble["members"]]
        changed["ensemble"] = {**ensemble, "members": members}
    return changed


def community_of(result: xr.Dataset) -> Community:
    """The community that gave `result`; of an ensemble, that of the first member."""
    settings = settings_of(result)
    shared = {key: value for key, value in settings.items() if key in Community.model_fields}
    return Community.parse({**shared, **settings["community"]})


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
