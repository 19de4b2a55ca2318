"""A scenario's `[community]` and `[forcing]`: where its species and its water come from."""

from typing import Any, Self

from pydantic import field_validator, model_validator

from spectrum.community.community import Community
from spectrum.community.stored import Stored
from spectrum.community.unfished import Unfished
from spectrum.errors import InputError
from spectrum.forcing.forcing import Forcing
from spectrum.readers.options import ReadOptions
from spectrum.readers.sources import InMemory, data_of, is_source, source_of
from spectrum.settings import Section, setting
from spectrum.simulation.schedule import AnyForcing

_CONSTANTS = ("temperature", "oxygen", "plankton")
GENERIC_KEYS = ("count", "smallest", "largest")


class CommunitySource(Section):
    """Where the species come from. Without `species` or `mizer`, they are generic."""

    species: InMemory | Any = setting(
        None, "Path of a species table, or a list of `[[community.species]]` with their traits"
    )
    interaction: InMemory | Any = setting(
        None, "Path of an interaction table, or a matrix with a row for each predator"
    )
    mizer: str | None = setting(
        None,
        "A mizer model: an .rds, .rda or .RData file, FILE:NAME for one of several in it, or a "
        "folder of tables",
    )
    count: int = setting(6, "Number of species in the generic community", ge=1)
    smallest: float = setting(
        10.0, "Asymptotic weight of the generic community's smallest species", "g", gt=0
    )
    largest: float = setting(
        1e5, "Asymptotic weight of the generic community's largest species", "g", gt=0
    )
    preset: str | None = setting(
        None,
        "'ocean' is the ocean community, and 'paper' gives every species the paper's traits",
    )
    stored: Stored | None = setting(
        None, "The grid, state and arrays of an imported model, as results store them"
    )
    effort: str | None = setting(
        None, "A table of F by year and species, or of effort by year and gear"
    )
    gears: str | None = setting(None, "A table of gears, with their selectivity and catchability")
    unfished: dict[str, Unfished] | None = setting(
        None,
        "What a run took from the unfished state for steepness and growth curves, as results store "
        "it. If unset, it is found anew",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        generic = [key for key in GENERIC_KEYS if key in self.model_fields_set]
        sources = [key for key in ("species", "mizer") if getattr(self, key) is not None] + generic[
            :1
        ]
        if self.preset == "ocean" and generic:
            raise ValueError(
                f"{generic[0]} is a setting of the generic community, not of the ocean's"
            )
        if len(sources) > 1:
            raise ValueError(f"give either {sources[0]} or {sources[1]}, not both")
        if not isinstance(self.species, str | InMemory | list | tuple | None):
            raise ValueError(
                "species must be the path of a table, or a list of [[community.species]]"
            )
        return self

    def build(self) -> Community:
        """Read or make the species."""
        if self.mizer is not None:
            community = Community.from_mizer(self.mizer)
        elif isinstance(self.species, str | InMemory):
            community = Community.from_table(data_of(self.species))
        elif self.species is not None:
            community = Community.from_species(self.species)
        elif self.preset == "ocean":
            community = Community.ocean()
        else:
            community = Community.generic(self.count, self.smallest, self.largest)
        interaction = self.interaction
        if isinstance(interaction, str | InMemory):
            from spectrum.readers.species import read_interaction

            interaction = read_interaction(data_of(interaction), community.names)
        if interaction is not None:
            community = community.with_settings({"interaction": interaction})
        if self.stored is not None:
            community = Community.parse({**dict(community), "stored": self.stored})
        community = community.model_copy(update={"unfished": self.unfished})
        return community.with_preset(self.preset) if self.preset else community


class ForcingSource(ReadOptions):
    """The files of the forcing, how to read them, and constants for what they lack."""

    files: tuple[str | InMemory, ...] = setting(
        (), "Paths of tables, netCDF files or Zarr stores, or patterns with * for them"
    )
    temperature: float | None = setting(
        None, "Constant temperature, in place of that of any file. With neither, it is 15", "degC"
    )
    oxygen: float | None = setting(
        None,
        "Constant partial pressure of oxygen, in place of that of any file. With neither, the "
        "water is saturated with air",
        "kPa",
    )
    plankton: float | None = setting(
        None,
        "Constant wet weight of plankton, in place of that of any file. With neither, it is "
        "`resource.biomass`",
        "g m-2",
    )

    @field_validator("files", mode="before")
    @classmethod
    def _one_file_or_many(cls, given: Any) -> Any:
        many = [given] if is_source(given) else given
        return [source_of(one) for one in many] if isinstance(many, list | tuple) else many

    @model_validator(mode="after")
    def _options_have_files(self) -> Self:
        idle = [
            key for key in self.model_dump(exclude_defaults=True) if key in ReadOptions.model_fields
        ]
        if idle and not self.files:
            raise ValueError(
                f"'{idle[0]}' says how to read files, but there are none; add --forcing"
            )
        return self

    @property
    def constants(self) -> dict[str, float]:
        """The quantities that are held constant."""
        return {name: getattr(self, name) for name in _CONSTANTS if getattr(self, name) is not None}

    def _steady(self) -> Forcing:
        try:
            return Forcing.constant(**{"temperature": 15.0, **self.constants})
        except InputError as error:
            raise InputError(f"forcing.{error}") from None

    def build_place_or_grid(self, one_place: bool = False) -> AnyForcing:
        """Read the forcing of every wet cell if the files hold a map and no place is picked."""
        steady = self._steady()
        if not self.files:
            return steady
        from spectrum.readers.water import read_water

        given = self.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True)
        return read_water(self.files, given, self.constants, one_place)

    def build(self) -> Forcing:
        """Read the forcing of one place."""
        forcing = self.build_place_or_grid(one_place=True)
        assert isinstance(forcing, Forcing)
        return forcing
