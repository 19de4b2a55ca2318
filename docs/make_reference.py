"""Write docs/settings.md and docs/variables.md from the tables in the code."""

import json
import typing
from pathlib import Path

from spectrum.community.fishing import Gear
from spectrum.community.species import Animal, Species
from spectrum.forcing.climate import Event
from spectrum.output.variables import ALWAYS, DIMENSIONS, VARIABLES
from spectrum.responses import SizeRule, ThermalCurve
from spectrum.settings import Section
from spectrum.simulation.restart import BASELINE_VARIABLES, STATE_VARIABLES
from spectrum.simulation.scenario import Scenario

GENERATED = "This page is made from the code by `python docs/make_reference.py`."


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
        f"`settings` of `spectrum.run`. An empty default means unset.\n{GENERATED}",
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
        ("`[thermal.RATE]`", ThermalCurve, None),
        ("`[size_rule.fish]` and `[size_rule.resource]`", SizeRule, None),
    ):
        parts += [f"## {title}", keys(section, only)]
    return "\n\n".join(parts) + "\n"


def variables_page() -> str:
    header = ["variable", "dimensions", "unit", "meaning"]
    recorded = [
        [f"`{name}`", ", ".join(DIMENSIONS[v.kind]), v.units, v.long_name]
        for name, v in VARIABLES.items()
    ]
    state = [
        [f"`{name}`", ", ".join(dims), *rest]
        for name, (dims, *rest) in {**STATE_VARIABLES, **BASELINE_VARIABLES}.items()
    ]
    always = ", ".join(f"`{name}`" for name in ALWAYS)
    return "\n\n".join([
        "# Output variables",
        f"`output.variables` picks among these; {always} are always saved. "
        "Each also has the dimension "
        "`time`, and those of any grid or ensemble. "
        f"[Results](results.md) explains the file.\n{GENERATED}",
        table(header, recorded),
        "## The state to restart from",
        table(header, state),
    ]) + "\n"  # fmt: skip


PAGES = {"settings.md": settings_page, "variables.md": variables_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (Path(__file__).parent / file).write_text(page(), encoding="utf-8")
