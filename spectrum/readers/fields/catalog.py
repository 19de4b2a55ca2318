"""Which variables of a set of files force a run."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from spectrum.errors import InputError
from spectrum.habitat import Habitat
from spectrum.readers.cells import Table
from spectrum.readers.fields.field import StoredField, join_parts, with_zero_as_land
from spectrum.readers.fields.parts import Candidate, Surroundings, flags_for, read_part
from spectrum.readers.flags import is_flag
from spectrum.readers.found import GROUND, SUPPLY
from spectrum.readers.headers import QUANTITIES, Meaning, identify, listed, preference, words_of
from spectrum.readers.netcdf import axis, features
from spectrum.readers.netcdf.layout import Layout, find_layout
from spectrum.readers.netcdf.store import StoredVariable, open_store
from spectrum.readers.options import ReadOptions
from spectrum.readers.sources import Source
from spectrum.readers.units import is_unit_of

PATTERNS = {
    "temperature_change": "temperature_change",
    "oxygen_change": "oxygen_change",
    "oxygen_ratio": "oxygen_ratio",
    "plankton_ratio": "plankton_ratio",
    "zooplankton_ratio": "plankton_ratio",
}
"""The names of variables that hold a pattern of change, and what each is."""

# In Ferret, X - X[L=1:50@AVE] is the departure of X from its mean.
_ANOMALY = re.compile(r"(?i)anom|(\w+) ?- ?\1\[.*@ave")
_SPREAD = re.compile(r": *(standard_deviation|std|variance|range|mean_absolute_deviation)")


class Catalog:
    """The files, opened as far as their coordinates. Notes and warnings are kept, not shown."""

    def __init__(self, sources: Sequence[Source], options: ReadOptions) -> None:
        self.options = options
        self.stores = [open_store(source) for source in sources]
        self.names = [name for store in self.stores for name in store.variables]
        self.used: set[str] = set()
        """The options that were applied, such as '--map oxygen'."""
        self.notes: list[str] = []
        self.warnings: list[str] = []
        kinds = (*QUANTITIES, *SUPPLY, *GROUND, "thickness", *dict.fromkeys(PATTERNS.values()))
        found = {kind: list(self._candidates(kind)) for kind in kinds}
        firsts = {c.store: c for kind in QUANTITIES[::-1] for c in sorted(found[kind], key=_size)}
        sampled = {store for store, candidate in firsts.items() if self._holds_samples(candidate)}
        self.sampled = [c for own in found.values() for c in own if c.store in sampled]
        """The variables of files of samples, which are read as `tables`."""
        self.candidates = {
            k: [c for c in own if c.store not in sampled] for k, own in found.items()
        }
        self._fields: dict[tuple[StoredVariable, ...], StoredField] = {}

    def described(self) -> list[tuple[str, str, str]]:
        """The name, file and description of each variable of numbers that is no pattern."""
        return [
            (name, store.name, f"{v.text('long_name')} {v.text('standard_name')} {v.unit}")
            for store in self.stores
            for name, v in store.variables.items()
            if v.is_numeric and v.dims and name.lower() not in PATTERNS
        ]

    def tables(self) -> list[Table]:
        """The files of samples, with a table for each set of variables that share their samples."""
        named = {key.lower() for key in self.options.where}
        named |= {
            str(self.options.mapped(key)[0]).lower() for key in self.options.map if "flag" in key
        }

        def is_wanted(variable: StoredVariable) -> bool:
            name = variable.name.lower()
            is_label = name in named or re.fullmatch(
                r"station(_?(name|id))?|f_\w+|\w+(qc|flag)", name
            )
            return bool(is_label or is_flag(variable.name, variable.attrs))

        groups: dict[object, list[Candidate]] = {}
        for one in self.sampled:
            groups.setdefault((one.store, one.variable.dims), []).append(one)
        tables = []
        for group in (
            g for g in groups.values() if any(c.meaning.quantity not in GROUND for c in g)
        ):
            layout, measured = self.layout(group[0], of_samples=True), [c.variable for c in group]
            # A value for each profile, such as its mean, must not pass for a sample.
            fuller = (g[0] for g in groups.values() if g[0].store is layout.store)
            if not any(set(layout.data.dims) < set(c.variable.dims) for c in fuller):
                tables.append(features.as_table(layout, measured, is_wanted, sorted(named)))
        return tables

    def best(self, quantity: str, habitat: Habitat) -> list[Candidate]:
        """Each file's variable of `quantity`, among those of the level that suits `habitat`."""
        candidates = self.candidates.get(quantity, [])

        def merit(candidate: Candidate) -> tuple[int, bool, int]:
            level, rank = preference(candidate.meaning, habitat)
            return level, not is_unit_of(quantity, candidate.variable.unit), rank

        chosen = []
        level = min((merit(candidate)[0] for candidate in candidates), default=0)
        for store in self.stores:
            here = [c for c in candidates if c.store is store and merit(c)[0] == level]
            here = [c for c in here if merit(c) == min(map(merit, here))]
            if len(here) > 1:
                raise _ambiguous(quantity, here)
            chosen += here
        return chosen

    def field(self, quantity: str, habitat: Habitat) -> StoredField | None:
        """The field of `quantity` that suits `habitat`; None if the files have none."""
        chosen = self.best(quantity, habitat)
        key = tuple(candidate.variable for candidate in chosen)
        if chosen and key not in self._fields:
            self._fields[key] = self._joined(quantity, chosen)
        return self._fields.get(key)

    def optional(self, quantity: str, habitat: Habitat = (0.0, 1.0)) -> StoredField | None:
        """Like `field`, for one whose faults are no reason to stop unless `map` names it."""
        try:
            return self.field(quantity, habitat)
        except InputError as error:
            if quantity in self.options.map:
                raise
            self.notes.append(f"{quantity}: not used, as {error}")
            return None

    def layout(self, candidate: Candidate, of_samples: bool = False) -> Layout:
        """The layout of a variable. Among samples, `where` picks no index but filters later."""
        options = self.options.model_copy(update={"where": {}}) if of_samples else self.options
        return find_layout(candidate.store, candidate.variable, options, self.used, self.stores)

    def _holds_samples(self, candidate: Candidate) -> bool:
        return features.are_samples(
            self.layout(candidate, True), bool(flags_for(candidate, self.options))
        )

    def refuse_if_useless(self) -> None:
        """Say what the files do hold, if it is nothing that forces a run and `map` names none."""
        if any(found for found in self.candidates.values()) or (
            self.sampled or set(self.options.map) & set(QUANTITIES)
        ):
            return
        store = self.stores[0]
        data = [v for v in store.variables.values() if v.is_numeric and v.dims not in [(v.name,)]]
        data = [v for v in data if len(v.dims) == max(len(other.dims) for other in data)]
        for variable in data:
            if _is_anomaly(variable):
                raise InputError(
                    f"{variable} is an anomaly{'' if variable.unit else ' with no units'}, and a "
                    "run needs absolute values of temperature, oxygen or plankton"
                )
            if spread := _SPREAD.search(variable.text("cell_methods")):
                raise InputError(f"{variable} is a {spread[1].replace('_', ' ')}, and no mean")
            hints = (identify(word) for word in words_of(variable.name) if len(word) > 1)
            if hint := next(filter(None, hints), None):
                unit = (
                    "" if variable.unit else ":degC" if hint.quantity == "temperature" else ":UNIT"
                )
                raise InputError(
                    f"{variable} has no standard name{' and no units' * bool(unit)}; if it is "
                    f"{hint.quantity}, say so with --map {hint.quantity}={variable.name}{unit}"
                )
        held = (f"{v.name}: {v.text('long_name')}".removesuffix(": ") for v in data)
        raise InputError(
            f"{store.name} holds no temperature, oxygen or plankton, only "
            f"{listed(held, 6) or 'coordinates'}; if one of them is, use --map temperature=NAME"
        )

    def _candidates(self, quantity: str) -> Iterator[Candidate]:
        name, _ = self.options.mapped(quantity)
        for store in [] if self.options.leaves_out(quantity) else self.stores:
            for variable in filter(None, [store.get(name)] if name else store.variables.values()):
                if not variable.is_numeric or variable.dims == (variable.name,):
                    continue
                if name:
                    self.used.add(f"--map {quantity}")
                meaning = _meaning(variable)
                if meaning and meaning.quantity == quantity:
                    yield Candidate(store, variable, meaning)
                elif name:
                    yield Candidate(store, variable, Meaning(quantity))

    def _joined(self, quantity: str, chosen: list[Candidate]) -> StoredField:
        least = min(candidate.meaning.rank for candidate in chosen)
        favourites = [candidate for candidate in chosen if candidate.meaning.rank == least]
        # Files may name one quantity differently from period to period; not so kinds of plankton.
        if len(favourites) < len(chosen) and quantity != "plankton":
            try:
                return self.field_of(quantity, chosen)
            except InputError:
                pass
        try:
            return self.field_of(quantity, favourites)
        except InputError as error:
            if len({c.variable.name for c in favourites}) > 1 and "only one of" in str(error):
                raise _ambiguous(quantity, favourites) from None
            raise

    def field_of(self, quantity: str, chosen: list[Candidate]) -> StoredField:
        """The variables `chosen`, joined in time."""
        notes: list[str] = []
        around = Surroundings(
            self.options, self.stores, self.candidates["thickness"], self.warnings
        )
        parts = [read_part(quantity, c, self.layout(c), around, notes) for c in chosen]
        field = join_parts(parts, chosen[0].meaning.level, notes)
        if quantity in ("temperature", "salinity"):
            field = with_zero_as_land(field, self.warnings)
        for key, wanted in self.options.where.items():
            if key.lower() == "year":
                field = replace(field, axis=axis.in_years(field.axis, wanted))
                self.used.add(f"--where {key}")
        self.notes += notes
        return field


def _meaning(variable: StoredVariable) -> Meaning | None:
    if pattern := PATTERNS.get(variable.name.lower()):
        return Meaning(pattern)
    if _is_anomaly(variable) or _SPREAD.search(variable.text("cell_methods")):
        return None
    return identify(variable.name, variable.text("standard_name"), variable.text("long_name"))


def _size(candidate: Candidate) -> int:
    return len(candidate.variable.dims)


def _is_anomaly(variable: StoredVariable) -> bool:
    return bool(_ANOMALY.search(f"{variable.name} {variable.text('long_name')}"))


def _ambiguous(quantity: str, candidates: list[Candidate]) -> InputError:
    names = list(dict.fromkeys(candidate.variable.name for candidate in candidates))
    return InputError(
        f"{listed(names)} could each be {quantity}; choose with --map {quantity}={names[0]}"
    )
