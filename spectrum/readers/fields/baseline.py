"""The delta method on a grid: each cell's modelled change, put on the observed water there."""

from dataclasses import replace

import numpy as np

from spectrum.errors import InputError
from spectrum.forcing.delta import Delta, by_month, reference_period, unchanging
from spectrum.forcing.series import Array, Indices, Series, years_in_words
from spectrum.habitat import Habitat
from spectrum.readers.fields.ocean import Ocean, capped

_MONTH = 1 / 12
_MOST_KEPT = 100e6  # bytes
_VALUES_AT_ONCE = 2_000_000


class Rebased:
    """Gives the series of a `model`, like an `Ocean`, made to match those `observed` on average."""

    def __init__(self, model: Ocean, observed: Ocean) -> None:
        self.model, self.observed = model, observed
        self._deltas: dict[object, Delta] = {}
        if not observed.columns or any(c.is_unconverted for c in observed.columns.values()):
            raise InputError(
                "the files need a map of temperature, or of oxygen and its temperature"
            )

    def axes(self, modelled: dict[str, Series]) -> dict[str, Series]:
        """The times of each quantity, given the model's."""
        axes = dict(modelled)
        for name, column in self.observed.columns.items():
            if name not in axes or axes[name].span is None:
                axes[name] = column.axis if column.axis.cyclic else Series.constant(0.0)
            elif column.axis.cyclic:
                axes[name] = by_month(axes[name])[0]
        return axes

    def survey(self, cells: Indices, notes: list[str], doubts: list[str]) -> Indices:
        """Those `cells` that have observations. Adds to the `notes` and `doubts`."""
        census, (said, doubted) = self.observed.census(cells), self.observed.remarks()
        notes += [f"baseline {note}" for note in (*said, *census.notes)]
        doubts += [*doubted, *census.warnings]
        for name, column in self.observed.columns.items():
            how = ", month by month" * column.axis.cyclic
            notes.append(
                f"{name}: each cell is put on the baseline in "
                f"{years_in_words(self.period(name))}{how}"
            )
        for name in sorted(self.model.columns.keys() - self.observed.columns.keys()):
            notes.append(f"{name}: the baseline has none, so the forcing's own values stand")
        return census.usable

    def period(self, quantity: str) -> tuple[float, float]:
        """The years in which the model is made to agree with the observations."""
        axes = self.model.axes().get(quantity), self.observed.columns[quantity].axis
        return reference_period(quantity, *axes, self.model.options.reference)

    def series(
        self,
        quantity: str,
        habitat: Habitat,
        cells: Indices,
        years: tuple[float, float],
        edges: Array | None = None,
    ) -> Series | None:
        """See `Ocean.series`."""
        if quantity not in self.observed.columns:
            own = self.model.series(quantity, habitat, cells, years, edges)
            is_share = quantity == "plankton_share" and own is None
            return self.observed.series(quantity, habitat, cells, years, edges) if is_share else own
        start, end = period = self.period(quantity)

        def read(ocean: Ocean, span: tuple[float, float], some: slice = slice(None)) -> Series:
            whole_months = span[0] - _MONTH, span[1] + _MONTH
            own = None if edges is None else edges[:, some]
            return ocean.series(quantity, habitat, cells[some], whole_months, own)  # type: ignore[return-value]

        axis = self.model.axes().get(quantity)
        if axis is None or axis.span is None:
            return unchanging(read(self.observed, period), period)
        # Every stretch of a run needs the same normals, and they take years of records to read.
        key = quantity, habitat, cells.tobytes(), None if edges is None else edges.tobytes()
        if (delta := self._deltas.get(key)) is None:
            records = axis.window(start, end)
            size = (records.stop - records.start) * (1 if edges is None else len(edges))
            step = max(_VALUES_AT_ONCE // size, 1)
            parts = [
                Delta.between(
                    quantity, read(self.model, period, x), read(self.observed, period, x), period
                )
                for x in (slice(first, first + step) for first in range(0, len(cells), step))
            ]
            delta = Delta(quantity, *(np.concatenate([p[n] for p in parts], -1) for n in (1, 2)))
            if sum(2 * one.modelled.nbytes for one in list(self._deltas.values())) > _MOST_KEPT:
                self._deltas.clear()
            self._deltas[key] = delta
        series = delta.apply(read(self.model, years))
        return replace(series, values=capped(quantity, series.values))
