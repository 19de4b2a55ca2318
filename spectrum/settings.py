"""The base of every group of settings: validation with one-line errors, and dotted keys."""

import copy
import tomllib
import typing
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from spectrum.errors import InputError, nearest, suggestion

_DEEPEST = 20
"""Levels of tables and lists. No setting has half as many, and hundreds overflow the stack."""


def setting(default: Any, meaning: str, unit: str = "", **limits: Any) -> Any:
    """A field of a `Section`. The manual's table of settings is made from `meaning` and `unit`."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)


class Section(BaseModel):
    """An immutable group of settings that refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        # pydantic would read `warming = true` as one degree.
        if isinstance(value, bool):
            annotation = cls.model_fields[str(info.field_name)].annotation
            if not {bool, Any} & set(_members(annotation)):
                raise ValueError("cannot be true or false")
        return value

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Validate nested `values`. An error names its key, behind `prefix`."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise InputError(_explain(cls, error, prefix)) from None

    @classmethod
    def free_keys(cls) -> list[str]:
        """Further keys to suggest, of tables that are validated later."""
        return []

    def require_below(self, lower: str, upper: str) -> None:
        """For a validator: refuse two settings that are both set and not in this order."""
        low, high = getattr(self, lower), getattr(self, upper)
        if low is not None and high is not None and low >= high:
            raise ValueError(f"{lower} ({low:g}) must be below {upper} ({high:g})")

    def given(self) -> dict[str, Any]:
        """The settings that were given, nested, without the defaults."""
        return self.model_dump(exclude_unset=True)


def nest(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Turn keys such as `activity.mode` into nested dictionaries."""
    nested: dict[str, Any] = {}
    for key, value in settings.items():
        for part in reversed(_split(key)):
            value = {part: value}
        nested = merge(nested, _shallow(value, "a setting"))
    return nested


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """As `tomllib.loads`, but valid TOML that cannot be used is refused under `name`."""
    try:
        return _shallow(tomllib.loads(text), name)
    except RecursionError:
        raise InputError(f"{name} is nested more than {_DEEPEST} levels deep") from None
    except (tomllib.TOMLDecodeError, InputError):
        raise
    except ValueError:
        raise InputError(f"{name} has a number with too many digits") from None


def _shallow(nested: dict[str, Any], name: str) -> dict[str, Any]:
    level: list[Any] = [nested]
    for _ in range(_DEEPEST):
        tables = (x for x in level if isinstance(x, dict | list | tuple))
        level = [x for own in tables for x in (own.values() if isinstance(own, dict) else own)]
        if not level:
            return nested
    raise InputError(f"{name} is nested more than {_DEEPEST} levels deep")


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The reverse of `nest`."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        inner = isinstance(value, Mapping)
        flat.update(flatten(value, f"{prefix}{key}.") if inner else {f"{prefix}{key}": value})
    return flat


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested `base` with nested `changes` laid over it. Neither is altered."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(merged.get(key), Mapping):
            merged[key] = merge(merged[key], value)
        else:
            merged[key] = copy.deepcopy(value)
    return merged


def keys_of(section: type[Section], prefix: str = "") -> Iterator[str]:
    """Every dotted key of `section` that does not pass through a name of the user's."""
    for name, field in section.model_fields.items():
        yield prefix + name
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from keys_of(field.annotation, f"{prefix}{name}.")


def section_in(annotation: Any) -> type[Section] | None:
    """The section that a field holds, alone or in a list or a table."""
    for member in _members(annotation):
        if isinstance(member, type) and issubclass(member, Section):
            return member
    return None


def _split(key: str) -> list[str]:
    parts = [part.strip() for part in key.split(".")]
    # A species' name may hold dots, as "N.pout" does.
    if parts[0] == "species" and len(parts) > 3:
        parts = [parts[0], ".".join(parts[1:-1]), parts[-1]]
    elif parts[:2] == ["fishing", "gears"] and len(parts) > 4 and "by_species" not in parts:
        parts = [*parts[:2], ".".join(parts[2:-1]), parts[-1]]  # Gears are often named after them.
    return [part.strip("\"'") for part in parts]


def _members(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _members(argument)


def _explain(root: type[Section], error: ValidationError, prefix: str) -> str:
    # A misspelt key also makes the right one go missing, so report it first.
    problem = min(error.errors(), key=lambda e: (e["type"] != "extra_forbidden", -len(e["loc"])))
    section, path = _locate(root, problem["loc"])
    if problem["type"] == "extra_forbidden":
        where = "".join(f"{part}." for part in path[:-1])
        return _unknown_key(root, section, prefix, where, str(problem["loc"][-1]), problem["input"])
    key = (prefix + ".".join(path)).rstrip(".")
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if problem["type"] == "missing":
        return f"{key} is required"
    if problem["type"] == "model_type":
        inner = (
            section_in(section.model_fields[path[-1]].annotation)
            if path[-1] in section.model_fields
            else None
        )
        example = f", such as {key}.{next(iter(inner.model_fields))}" if inner else ""
        return f"{key} is a group of settings, not one value; set one of its keys{example}"
    if isinstance(problem["input"], Mapping):
        return f"{key}: {reason}" if key else reason
    return f"{key} = {problem['input']!r}: {reason}"


def _locate(
    root: type[Section], location: tuple[int | str, ...]
) -> tuple[type[Section], list[str]]:
    """The section that holds the last part of `location`, and the parts that a user would type."""
    section, holder, path = root, root, []
    for part in location:
        holder = section
        field = section.model_fields.get(str(part))
        # pydantic also lists the member of a union that it tried.
        if field is None and (part in ("float", "int", "str", "bool") or "[" in str(part)):
            continue
        path.append(str(part))
        if field is not None:
            section = section_in(field.annotation) or section
    return holder, path


def _unknown_key(
    root: type[Section], section: type[Section], prefix: str, where: str, name: str, value: Any
) -> str:
    typed = name
    while isinstance(value, Mapping) and value:
        inner, value = next(iter(value.items()))
        typed += f".{inner}"
    here = [prefix + where + key for key in keys_of(section)]
    anywhere = [*keys_of(root, prefix), *root.free_keys()]
    last = typed.rpartition(".")[2]
    # The right word in the wrong table is likelier than a misspelling.
    misplaced = [key for key in (*here, *anywhere) if key.rpartition(".")[2] == last]
    typed = prefix + where + typed
    if misplaced:
        meant = nearest(typed, misplaced) or misplaced[0]
    elif near := nearest(typed.removeprefix(prefix + where), keys_of(section)):
        meant = prefix + where + near
    else:
        by_word = {key.rpartition(".")[2]: key for key in anywhere}
        meant = by_word.get(nearest(last, by_word) or "", "")
    hint = f"did you mean '{meant}'?" if meant else suggestion(name, section.model_fields)
    return f"unknown key '{typed}'; {hint}"
