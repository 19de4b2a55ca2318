"""A scenario as a line of text, and as HTML."""

from typing import Any

from spectrum import display
from spectrum.settings import Section


def as_text(scenario: Section) -> str:
    """The `repr` of `scenario`."""
    given = ", ".join(f"{key} = {display.brief(value)}" for key, value in _changed(scenario))
    return display.one_line("Scenario", given or "the defaults")


def as_html(scenario: Section) -> str:
    """The settings of `scenario` that are not the defaults."""
    return display.card(
        "Scenario",
        display.table(["setting", "value"], _changed(scenario)),
        display.notes(["every other setting has its default"]),
    )


def _changed(scenario: Section) -> list[tuple[str, Any]]:
    changed = scenario.model_dump(exclude_defaults=True)
    community = changed.get("community", {})
    if "stored" in community:
        community["stored"] = "the grid and state of an imported model"
    if isinstance(community.get("species"), list | tuple):
        community["species"] = [
            fish.get("name") if isinstance(fish, dict) else fish for fish in community["species"]
        ]
    return list(display.dotted(changed))
