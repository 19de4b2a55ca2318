"""Which variables of a set of files force a run."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from spectrum.errors import InputError
from spectrum.habitat import Habitat
from spectrum.readers.found import Reading
from spectrum.readers.headers import QUANTITIES, Meaning, identify, listed, preference, words_of
from spectrum.readers.netcdf.decoding import Decoder, decoder
from spectrum.readers.netcdf.field import Field, join_parts, read_part, with_zero_as_land
from spectrum.readers.netcdf.layout import Layout, find_layout
from spectrum.readers.netcdf.store import Store, Variable, open_store
from spectrum.readers.netcdf.times import in_years
from spectrum.readers.options import ReadOptions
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


class Candidate(NamedTuple):
    store: Store
    variable: Variable
    meaning: Meaning


class Catalog:
    """The files, opened as far as their coordinates. Notes and warnings are kept, not shown."""

    def __init__(self, paths: Sequence[str | Path], options: ReadOptions) -> None:
        self.options = options
        self.stores = list({store.path: store for store in map(open_store, paths)}.values())
        self.reading = Reading(names={s.path: list(s.variables) for s in self.stores})
        self.warnings: list[str] = []
        self.candidates = {quantity: self._candidates(quantity) for quantity in QUANTITIES}
        for store in self.stores:
            for name, variable in store.variables.items():
                if pattern := PATTERNS.get(name.lower()):
                    found = Candidate(store, variable, Meaning(pattern))
                    self.candidates.setdefault(pattern, []).append(found)
        self._fields: dict[tuple[str, Habitat] | tuple[Variable, ...], Field | None] = {}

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

    def field(self, quantity: str, habitat: Habitat) -> Field | None:
        """The field of `quantity` that suits `habitat`; None if the files have none."""
        if (quantity, habitat) not in self._fields:
            chosen = self.best(quantity, habitat)
            key = tuple(candidate.variable for candidate in chosen)
            if key not in self._fields:
                self._fields[key] = self._joined(quantity, chosen) if chosen else None
            self._fields[quantity, habitat] = self._fields[key]
        return self._fields[quantity, habitat]

    def layout(self, candidate: Candidate, of_samples: bool = False) -> Layout:
        """The layout of a variable. Among samples, `where` picks no index but filters later."""
        options = self.options.model_copy(update={"where": {}}) if of_samples else self.options
        return find_layout(candidate.store, candidate.variable, options, self.reading)

    def is_profiles(self, candidate: Candidate) -> bool:
        return self.layout(candidate, of_samples=True).is_profiles

    def decoder(self, quantity: str, candidate: Candidate) -> Decoder:
        unit = self.options.mapped(quantity)[1] or candidate.variable.unit or candidate.meaning.unit
        found = decoder(quantity, candidate.variable, unit or "", self.options)
        self.warnings += filter(None, [found.doubt])
        return found

    def refuse_if_useless(self) -> None:
        """Say what the files do hold, if it is nothing that forces a run and `map` names none."""
        if any(found for name, found in self.candidates.items() if name != "salinity") or (
            self.candidates["salinity"] or set(self.options.map) & set(QUANTITIES)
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
            f"{store.path.name} holds no temperature, oxygen or plankton, only "
            f"{listed(held, 6) or 'coordinates'}; if one of them is, use --map temperature=NAME"
        )

    def _candidates(self, quantity: str) -> list[Candidate]:
        if self.options.leaves_out(quantity):
            return []
        name, _ = self.options.mapped(quantity)
        found = []
        for store in self.stores:
            for variable in filter(None, [store.get(name)] if name else store.variables.values()):
                if not variable.is_numeric or variable.dims == (variable.name,):
                    continue
                described = variable.text("standard_name"), variable.text("long_name")
                meaning = identify(variable.name, *described)
                fits = meaning is not None and meaning.quantity == quantity
                if name or (fits and not _is_anomaly(variable) and variable.name not in PATTERNS):
                    found.append(
                        Candidate(
                            store, variable, meaning if meaning and fits else Meaning(quantity)
                        )
                    )
        if found and quantity in self.options.map:
            self.reading.mapped.add(quantity)
        return found

    def _joined(self, quantity: str, chosen: list[Candidate]) -> Field:
        least = min(candidate.meaning.rank for candidate in chosen)
        favourites = [candidate for candidate in chosen if candidate.meaning.rank == least]
        # Files may name one quantity differently from period to period; not so kinds of plankton.
        if len(favourites) < len(chosen) and quantity != "plankton":
            try:
                return self._field_of(quantity, chosen)
            except InputError:
                pass
        try:
            return self._field_of(quantity, favourites)
        except InputError as error:
            if len({c.variable.name for c in favourites}) > 1 and "only one of" in str(error):
                raise _ambiguous(quantity, favourites) from None
            raise

    def _field_of(self, quantity: str, chosen: list[Candidate]) -> Field:
        notes: list[str] = []
        parts = [
            read_part(self.layout(c), self.decoder(quantity, c), self.options, notes)
            for c in chosen
        ]
        field = join_parts(parts, chosen[0].meaning.level, notes)
        if quantity in ("temperature", "salinity") and (masked := with_zero_as_land(field)):
            field = masked
            self.warnings.append(f"{field} marks no land, so its exact zeros were taken as land")
        for key, wanted in self.options.where.items():
            if key.lower() == "year":
                field = replace(field, axis=in_years(field.axis, wanted))
                self.reading.selected.add(key)
        self.reading.notes += notes
        return field


def _is_anomaly(variable: Variable) -> bool:
    return bool(_ANOMALY.search(f"{variable.name} {variable.text('long_name')}"))


def _ambiguous(quantity: str, candidates: list[Candidate]) -> InputError:
    names = list(dict.fromkeys(candidate.variable.name for candidate in candidates))
    return InputError(
        f"{listed(names)} could each be {quantity}; choose with --map {quantity}={names[0]}"
    )
