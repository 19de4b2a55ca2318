"""The arrays of an imported model, which are too long for a result's attribute `settings`."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from spectrum.community.stored import DIGEST

IMPORTED = "imported_model"
"""The coordinate that holds them, as JSON: one entry for each model of an ensemble."""

_ARRAYS = ("weight", "resource_rate", "resource_capacity", "resource_density", "density", "curves")


def set_aside(settings: Mapping[str, Any]) -> tuple[dict[str, Any], str | None]:
    """The `settings` of one run with a digest in place of the arrays, and the arrays as text.

    A model from a folder of tables keeps them in place, where programs for release 1.0.0 look.
    """
    stored = dict(settings["community"]["stored"] or {})
    if "origin" not in stored:
        return dict(settings), None
    text = json.dumps({name: stored.pop(name, None) for name in _ARRAYS}, separators=(",", ":"))
    return _with_stored(settings, {**stored, DIGEST: _digest(text)}), text


def put_back(settings: Mapping[str, Any], texts: Iterable[str]) -> dict[str, Any]:
    """The reverse of `set_aside`, in the members of an ensemble too."""
    by_digest = {_digest(text): text for text in texts}

    def whole(own: Mapping[str, Any]) -> dict[str, Any]:
        stored = dict(own.get("community", {}).get("stored") or {})
        text = by_digest.get(stored.pop(DIGEST, ""))
        return dict(own) if text is None else _with_stored(own, stored | json.loads(text))

    restored = whole(settings)
    if ensemble := settings.get("ensemble"):
        restored["ensemble"] = {**ensemble, "members": list(map(whole, ensemble["members"]))}
    return restored


def _with_stored(settings: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    return {**settings, "community": {**settings["community"], "stored": stored}}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
