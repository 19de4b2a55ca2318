"""What a reader of one kind of file hands to `read_forcing`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spectrum.forcing.series import Array, Series
from spectrum.habitat import Habitat
from spectrum.readers.options import ReadOptions
from spectrum.readers.units import OxygenUnit


@dataclass(frozen=True, eq=False)
class Found:
    """One quantity at one place and habitat, from one file or from several already joined.

    Times rise. A missing record is NaN or absent: gaps are filled, and reported, later. Records
    with `edges` that leave a hole need a NaN record for it, or a `Found` for each side.
    """

    quantity: str
    """'temperature' (degC), 'oxygen' (kPa), 'salinity' or 'plankton' (g wet weight m-2)."""
    series: Series
    source: str
    """For messages, as in "'thetao' of ocean.nc"."""
    oxygen_unit: OxygenUnit | None = None
    """Set if oxygen is still in this unit, because the reader's files hold no temperature."""


@dataclass
class Reading:
    """All that a reader found. Finding nothing is no error, as other files may supply it."""

    found: list[Found] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was read and assumed, a line each, as in "temperature: 'tos' of a.nc, in degC"."""
    resolves_depth: bool = False
    """Whether another habitat could give other values."""
    mapped: set[str] = field(default_factory=set)
    """The keys of `map` whose column or variable was found."""
    selected: set[str] = field(default_factory=set)
    """The keys of `where` that were applied."""
    names: dict[Path, list[str]] = field(default_factory=dict)
    """The columns or variables of each file, for the message when something is not found."""


Reader: TypeAlias = Callable[[Sequence[Path], ReadOptions, Habitat], Reading]
"""Reads all files of its kind at once, as oxygen needs the temperature at each depth."""


def decimal_year(year: ArrayLike, month: ArrayLike = 1, share_of_month: ArrayLike = 0.0) -> Array:
    """The time in years of twelve equal months, in which all calendars agree."""
    return np.asarray(year, dtype=float) + (np.asarray(month) - 1 + np.asarray(share_of_month)) / 12
