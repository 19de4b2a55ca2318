"""Write docs/settings.md, variables.md and api.md from the code."""

import ast
import inspect
import itertools
import json
import sys
import typing
from pathlib import Path

import spectrum
from spectrum import responses
from spectrum.community.fishing import Gear
from spectrum.community.species import Animal, Species
from spectrum.forcing.climate import Event
from spectrum.output.variables import ALWAYS, DIMENSIONS, RANGE_VARIABLES, VARIABLES
from spectrum.physiology import size_rules, thermal
from spectrum.responses import SizeRule, ThermalCurve
from spectrum.settings import Section
from spectrum.simulation.restart import STATE_VARIABLES
from spectrum.simulation.scenario.draws import FitErrors
from spectrum.simulation.scenario.scenario import Scenario

GENERATED = "This page is made from the code by `python docs/make_reference.py`."
METHODS = {
    spectrum.Community: [
        *("generic", "from_species", "from_table", "from_mizer"),
        *("with_settings", "with_fishing", "with_preset", "names", "table"),
    ],
    spectrum.Forcing: ["constant", "from_arrays", "from_profiles", "with_trend"],
    ThermalCurve: ["factor"],
    SizeRule: ["factor"],
}
"""The public ones, of the classes that have others too."""
TAUGHT = {
    thermal: [
        "arrhenius",
        "q10",
        "eppley",
        "johnson_lewin",
        "gaussian",
        "activation_energy_from_q10",
    ],
    size_rules: ["linear", "aquatic", "terrestrial", "maximum", "reverse", "dry_milligrams"],
    responses: ["ThermalCurve", "SizeRule"],
}
"""The public names of modules that `import spectrum` does not offer."""


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def choices(annotation: typing.Any) -> list[str]:
    if typing.get_origin(annotation) is typing.Literal:
        return [f"`{choice}`" for choice in typing.get_args(annotation)]
    return [choice for member in typing.get_args(annotation) for choice in choices(member)]


def keys(section: type[Section], only: typing.Container[str] | None = None) -> str:
    rows = []
    for name, field in section.model_fields.items():
        if only is not None and name not in only:
            continue
        unset = field.default in (None, (), {}) or isinstance(field.default, Section)
        default = (
            "required" if field.is_required() else "" if unset else f"`{json.dumps(field.default)}`"
        )
        options = choices(field.annotation)
        meaning = field.description + (f". One of {', '.join(options)}" if len(options) > 1 else "")
        rows.append([f"`{name}`", default, field.json_schema_extra["unit"], meaning])
    return table(["key", "default", "unit", "meaning"], rows)


def settings_page() -> str:
    groups = {
        name: field
        for name, field in Scenario.model_fields.items()
        if isinstance(field.default, Section)
    }
    own = set(Species.model_fields) - set(Animal.model_fields)
    parts = [
        "# Settings",
        "Each key can stand in a [scenario](scenarios.md) file, follow `--set`, or go in the "
        f"`settings` of `spectrum.run`. An empty default means unset. An unset trait follows from "
        f"the others, so it changes with them.\n{GENERATED}",
        "## Top level",
        keys(Scenario, set(Scenario.model_fields) - set(groups)),
    ]
    for name, field in groups.items():
        parts += [f"## `[{name}]`", f"{field.description}.", keys(type(field.default))]
    for title, section, only in (
        (
            "Traits of an animal: `[traits]`, `[species.NAME]`, species tables, `individual`",
            Animal,
            None,
        ),
        ("Further traits of a species", Species, own),
        ("`[[climate.events]]`", Event, None),
        ("`[fishing.gears.NAME]`", Gear, None),
        ("`[ensemble.fit]`", FitErrors, None),
        ("`[thermal.RATE]`", ThermalCurve, None),
        ("`[size_rule.fish]` and `[size_rule.resource]`", SizeRule, None),
    ):
        parts += [f"## {title}", keys(section, only)]
    return "\n\n".join(parts) + "\n"


def variables_page() -> str:
    header = ["variable", "dimensions", "unit", "meaning"]
    recorded = [
        [f"`{name}`", ", ".join(DIMENSIONS[v.kind]), v.units, v.long_name]
        for name, v in (VARIABLES | RANGE_VARIABLES).items()
    ]
    state = [
        [f"`{name}`", ", ".join(v.dims), v.units, v.long_name]
        for name, v in STATE_VARIABLES.items()
    ]
    always = ", ".join(f"`{name}`" for name in ALWAYS)
    return "\n\n".join([
        "# Output variables",
        f"`output.variables` picks among these; {always} are always saved. "
        "Each also has the dimension "
        "`time`, and those of any grid or ensemble. Those by `weight_range` come with "
        "`output.weight_ranges`. "
        f"[Results](results.md) explains the file.\n{GENERATED}",
        table(header, recorded),
        "## The state to restart from",
        table(header, state),
    ]) + "\n"  # fmt: skip


def public(module: typing.Any = spectrum) -> typing.Iterator[tuple[str, typing.Any]]:
    """Every public function, class and method, by its full name."""
    for name in TAUGHT.get(module) or module.__all__:
        member, full = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(member):
            yield from public(member)
        elif callable(member):
            yield full, member
            for method in methods(member):
                yield f"{full}.{method}", getattr(member, method)
    for taught in TAUGHT if module is spectrum else ():
        yield from public(taught)


def methods(member: typing.Any) -> list[str]:
    if member in METHODS:
        return METHODS[member]
    own = inspect.isclass(member) and not issubclass(member, BaseException)
    found = inspect.getmembers(member, inspect.isroutine) if own else []
    return [name for name, _ in found if not name.startswith("_")]


def arguments(member: typing.Any) -> str:
    """The signature without annotations; empty for what is not called."""
    if isinstance(member, property):
        return ""
    if inspect.isclass(member) and (member in METHODS or issubclass(member, BaseException)):
        return ""
    given = inspect.signature(member).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in given if one.name != "self"]
    return str(inspect.Signature(bare))


def members_of(kind: type) -> str:
    """A class that users get and do not make, with its documented fields and methods."""
    if kind.__name__ == "GridForcing":
        return "### `GridForcing`\n\nThe forcing of a grid. It has `with_trend`, as `Forcing` has."
    body = ast.parse(inspect.getsource(kind)).body[0].body
    rows = [
        [f"`{field.target.id}`", text.value.value]
        for field, text in itertools.pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    ]
    for name in (name for name in methods(kind) if name in vars(kind)):
        rows.append(
            [f"`{name}{arguments(getattr(kind, name))}`", inspect.getdoc(getattr(kind, name))]
        )
    rows = [[name, " ".join(text.split())] for name, text in rows if text and name[1] != "_"]
    return f"### `{kind.__name__}`\n\n{inspect.getdoc(kind)}\n\n{table(['name', 'meaning'], rows)}"


def api_page() -> str:
    parts = [
        "# Python API",
        "These names and arguments keep working in later releases. Anything else, the other "
        "methods of `Community` and `Forcing` included, is internal. Units are g wet weight, "
        f"years, m², °C and kPa unless stated.\n{GENERATED}",
    ]
    groups: dict[str, list[str]] = {}
    for name, member in public():
        parents = (name.rsplit(".", parts)[0] for parts in (1, 2))
        module = next(parent for parent in parents if parent in sys.modules)
        entry = f"### `{name.removeprefix(module + '.')}{arguments(member)}`"
        groups.setdefault(module, []).extend([entry, inspect.getdoc(member)])
    for module, entries in groups.items():
        parts += [f"## `{module}`", *entries]
    returned = {getattr(member, "__annotations__", {}).get("return") for _, member in public()}
    own = {
        kind for kind in returned if str(getattr(kind, "__module__", "")).startswith("spectrum.")
    }
    own = filter(inspect.isclass, own - {member for _, member in public()})
    parts += [
        "## What the functions return",
        *map(members_of, sorted(own, key=lambda x: x.__name__)),
    ]
    return "\n\n".join(parts) + "\n"


PAGES = {"settings.md": settings_page, "variables.md": variables_page, "api.md": api_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parent / file).write_text(page(), encoding="utf-8")
