"""Fill values, and values that water cannot have: one rule for every format."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from spectrum.errors import InputError, SpectrumWarning
from spectrum.forcing.series import Array, Mask
from spectrum.readers.measures import Measure
from spectrum.readers.options import ReadOptions

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(1, 9) for part in range(5)]
_OTHER_FILLS = (-32768.0, -32767.0, 32767.0, 65535.0, -8888.0, -888.0, -7999.0, -6999.0, -9.99e-29)


def warn_of(doubts: Iterable[str]) -> None:
    """Show each of `doubts` as a warning."""
    for doubt in doubts:
        warnings.warn(doubt, SpectrumWarning, stacklevel=4)


def is_fill(values: Array, lowest: float = 0.0, highest: float = 99.0) -> Mask:
    """Which `values` are runs of nines beyond these limits, or other usual marks of no value."""
    beyond = ((values >= highest) | (values < lowest)) & (abs(values) < 1e9)
    fills = (abs(values) >= 1e9) | np.isin(values, _OTHER_FILLS)
    fills[beyond] |= is_any_of(abs(values[beyond]), _NINES)
    return fills


def is_any_of(values: Array, numbers: Iterable[float]) -> Mask:
    """Which `values` are one of `numbers`, to single precision."""
    found = np.zeros(values.shape, dtype=bool)
    for number in numbers:
        found |= abs(values - number) <= 2e-7 * abs(number)
    return found


@dataclass
class Tally:
    """Turns stated values into the model's units, and counts by source what it sets aside."""

    keeps_implausible: bool = False
    valid: Counter[str] = field(default_factory=Counter)
    fills: Counter[str] = field(default_factory=Counter)
    flagged: Counter[str] = field(default_factory=Counter)
    negative: Counter[str] = field(default_factory=Counter)
    implausible: Counter[str] = field(default_factory=Counter)
    examples: dict[str, tuple[str, str]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def cleaned(
        self,
        values: Array,
        measure: Measure,
        source: str,
        origin: Callable[[int], str] | None = None,
    ) -> Array:
        """`values`, changed in place into the base unit of `measure`, with NaN for what is no data.

        `origin(index)` says where a value stands. Small negative amounts become 0.
        """
        if measure.scale != 1:
            values *= measure.scale
        if measure.offset:
            values += measure.offset
        low, high = measure.limits
        least = 0.0 if measure.is_amount else low
        if values.size and (
            np.fmin.reduce(values, None) < least or np.fmax.reduce(values, None) > high
        ):
            odd = (values < least) | (values > high)
            found = values[odd]
            stated = (found - measure.offset) / measure.scale
            fill = is_fill(stated)
            bad = ~fill & ((found < low) | (found > high))
            values[odd] = np.where(fill | (bad & (not self.keeps_implausible)), np.nan, 0.0)
            self.fills[source] += int(fill.sum())
            self.negative[source] += int((~fill & ~bad).sum()) * (measure.quantity != "depth")
            self.implausible[source] += int(bad.sum())
            if bad.any() and source not in self.examples:
                first = int(bad.argmax())
                where = f"{stated[first]:g} {measure.unit} in {source}"
                where = origin(int(np.flatnonzero(odd)[first])) if origin else where
                value, limits = (
                    f"{x} {measure.base}".strip()
                    for x in (f"{found[first]:.4g}", f"{least:g} to {high:g}")
                )
                example = (
                    f"{where} gives {measure.quantity} {value}, outside the plausible {limits}"
                )
                self.examples[source] = measure.quantity, example
        self.valid[source] += values.size - int(np.count_nonzero(np.isnan(values)))
        return values

    def verdict(self, options: ReadOptions, notes: list[str], tolerated: float = 0.0) -> list[str]:
        """The warnings on what was met. More than a `tolerated` share of bad values is refused."""
        doubts = list(dict.fromkeys(self.doubts))
        for source, count in (+self.implausible).items():
            quantity, example = self.examples[source]
            share = count / (count + self.valid[source])
            problem = f"{count} implausible value{'s' * (count > 1)} ({share:.2%}): {example}"
            if share == 1 or (share > tolerated and not options.drop_implausible):
                raise InputError(
                    f"{problem}; if the unit is wrong use --map {quantity}=NAME:UNIT, "
                    "for a fill value --missing VALUE, and for bad data --drop-implausible"
                )
            doubts.append(f"{problem}; they were treated as gaps")
        doubts += [
            f"{name} has {n} negative values, read as 0" for name, n in (+self.negative).items()
        ]
        notes += [f"{name}: {n} fill values taken as missing" for name, n in (+self.fills).items()]
        notes += [
            f"{name}: {n} values left out, flagged bad or doubtful"
            for name, n in (+self.flagged).items()
        ]
        return doubts


def checked(
    values: Array,
    measure: Measure,
    source: str,
    origin: Callable[[int], str],
    options: ReadOptions,
    notes: list[str],
) -> Array:
    """A copy of `values` in the base unit of `measure`, if they are plausible."""
    tally = Tally()
    values = tally.cleaned(values.astype(float), measure, source, origin)
    warn_of(tally.verdict(options, notes))
    return values
