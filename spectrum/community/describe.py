"""A community as a table, a line of text, and HTML."""

from typing import TYPE_CHECKING

from spectrum import display
from spectrum.community.makeup import Makeup
from spectrum.community.species import HABITATS, Species
from spectrum.community.traits import species_traits
from spectrum.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_ALWAYS_SHOWN = ("asymptotic_weight", "maturation_weight", "egg_weight", "prey_ratio")
_MOST_COLUMNS = 10


def trait_table(community: Makeup) -> "pd.DataFrame":
    """See `Community.table`."""
    import pandas as pd

    resolved, species = vars(species_traits(community)), community.species
    columns = {
        name: resolved.get(name, [getattr(fish, name) for fish in species])
        for name in dict.fromkeys((*_ALWAYS_SHOWN, *Species.model_fields))
        if name != "name"
    }
    for name in HABITATS:
        columns[name] = [
            "{!r}:{!r}".format(*x) if isinstance(x, tuple) else x for x in columns[name]
        ]
    table = pd.DataFrame(columns, pd.Index(community.names, name="name"))
    table.attrs["units"] = {name: _unit(community, name) for name in columns}
    return table


def as_text(community: Makeup) -> str:
    """The `repr` of `community`."""
    return display.one_line("Community", *_facts(community), display.brief(community.names)[1:-1])


def as_html(community: Makeup) -> str:
    """The main traits, those that were given, and the settings that are not the defaults."""
    heading = f"Community: {'; '.join(_facts(community))}"
    changed = community.model_dump(
        exclude_defaults=True, exclude={"species", "interaction", "stored"}
    )
    settings = display.table(["setting", "value"], display.dotted(changed))
    try:
        table = trait_table(community)
    except InputError as error:
        return display.card(heading, settings, display.notes([str(error)]))
    given = [name for fish in community.species for name in fish.model_dump(exclude_defaults=True)]
    shown = [name for name in dict.fromkeys((*_ALWAYS_SHOWN, *given)) if name != "name"]
    shown, units = shown[:_MOST_COLUMNS], table.attrs["units"]
    headers = ["species", *(f"{name} ({units[name]})" if units[name] else name for name in shown)]
    remarks = ["table() lists every trait"]
    if community.interaction is not None:
        remarks.append("an interaction matrix says who can reach whom")
    species = display.table(headers, table[shown].itertuples())
    return display.card(heading, species, settings, display.notes(remarks))


def _facts(community: Makeup) -> list[str]:
    weights = [fish.asymptotic_weight for fish in community.species]
    span = " to ".join(dict.fromkeys(f"{weight:g}" for weight in (min(weights), max(weights))))
    source = " from mizer" * (community.stored is not None)
    return [f"{len(weights)} species{source} of {span} g", f"{community.activity.mode} activity"]


def _unit(community: Makeup, name: str) -> str:
    extra = Species.model_fields[name].json_schema_extra
    unit = str(extra["unit"]) if isinstance(extra, dict) else ""
    return unit if community.per_area else unit.replace("m-2 ", "").replace("m2 ", "")
