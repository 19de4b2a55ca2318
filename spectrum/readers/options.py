"""How to read forcing files: the `[forcing]` table of a scenario and the reading options."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from spectrum.errors import InputError, suggestion
from spectrum.habitat import Habitat, parse_habitat
from spectrum.readers.sources import InMemory, Source, is_source, source_of
from spectrum.settings import Section, setting

MAPPABLE = (
    "temperature", "oxygen", "salinity", "plankton", "time", "year", "month", "day",
    "depth", "latitude", "longitude", "floor", "thickness", "floor_flux", "production",
    "flag", "temperature_flag", "oxygen_flag", "salinity_flag", "plankton_flag", "depth_flag",
)  # fmt: skip
"""The names that `map` can give a column or variable to."""

_OTHER_NAMES = {
    "temp": "temperature",
    "o2": "oxygen",
    "po2": "oxygen",
    "zooplankton": "plankton",
    "resource": "plankton",
    "date": "time",
    "pressure": "depth",
    "lat": "latitude",
    "lon": "longitude",
}


class ReadOptions(Section):
    """What the files themselves cannot say."""

    map: dict[str, str] = setting(
        {},
        "Column or variable that holds a quantity, as NAME = 'COLUMN[:UNIT]'. 'none' leaves it "
        "unread",
    )
    where: dict[str, str] = setting(
        {}, "Rows to keep, as COLUMN = 'VALUE', 'ONE,OTHER' or 'LOW..HIGH'"
    )
    depth: Habitat = setting((0.0, 200.0), "Range of depths to average over, or 'bottom'", "m")
    at: tuple[float, float] | None = setting(
        None, "Latitude and longitude of the place to read", "degree"
    )
    box: tuple[float, float, float, float] | None = setting(
        None, "South, north, west and east edge of an area to average over", "degree"
    )
    region: tuple[float, float, float, float] | None = setting(
        None, "South, north, west and east edge of the part of a grid to run", "degree"
    )
    change_years: tuple[float, float] = setting(
        (2000.0, 2100.0),
        "Years at which a pattern of change begins and is complete",
        "decimal year",
    )
    change_scale: str | tuple[tuple[float, float], ...] | InMemory = setting(
        (),
        "Course of a pattern of change, in place of a straight ramp: pairs of [year, share], or a "
        "file whose temperature it follows",
    )
    change_acts_on: tuple[Literal["temperature", "oxygen", "plankton"], ...] = setting(
        ("temperature", "oxygen", "plankton"), "Quantities that a pattern of change acts on"
    )
    max_gap: float = setting(5.0, "Longest gap that is interpolated", "year", ge=0)
    baseline: tuple[str | InMemory, ...] = setting(
        (), "Files of observations on which the forcing's change is put (the delta method)"
    )
    baseline_map: dict[str, str] = setting({}, "Like `map`, for the baseline's files")
    baseline_where: dict[str, str] = setting({}, "Like `where`, for the baseline's files")
    reference: tuple[float, float] | None = setting(
        None,
        "First and last year in which the forcing is made to agree with the baseline. If unset, "
        "they are the years that both cover",
    )
    salinity: float | None = setting(
        None,
        "Salinity for oxygen's solubility where the files have none. If unset, it is 35",
        ge=0,
        le=45,
    )
    hydrostatic: bool = setting(
        False,
        "Whether the pressure of the water above raises oxygen's partial pressure, by 15 % at "
        "1000 m",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(
        None, "Order of day, month and year in dates such as 03/04/2017"
    )
    decimal: Literal[".", ","] | None = setting(None, "Decimal mark of a table")
    encoding: str | None = setting(None, "Text encoding of a table, such as 'cp1250'")
    sheet: str | None = setting(None, "Name or number of the sheet to read in a workbook")
    missing: tuple[float, ...] = setting((), "Further numbers that stand for a missing value")
    drop_implausible: bool = setting(False, "Whether implausible values are gaps, and not errors")

    @field_validator("map", "baseline_map", mode="before")
    @classmethod
    def _known_names(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        mapped = {}
        for name, column in given.items():
            key = str(name).strip().lower()
            key = _OTHER_NAMES.get(key, key)
            if key not in MAPPABLE:
                raise ValueError(f"cannot map '{name}'; {suggestion(key, MAPPABLE)}")
            mapped[key] = column
        return mapped

    @field_validator("where", "baseline_where", mode="before")
    @classmethod
    def _values_as_text(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {
            column: ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
            for column, value in given.items()
        }

    @field_validator("depth", mode="before")
    @classmethod
    def _habitat(cls, given: Any) -> Habitat:
        return parse_habitat(given.tolist() if hasattr(given, "tolist") else given)

    @field_validator("at", "box", "region", "reference", "change_years", mode="before")
    @classmethod
    def _numbers_in_text(cls, given: Any, info: Any) -> Any:
        forms = {"at": "LAT,LON", "reference": "FIRST:LAST", "change_years": "FIRST:LAST"}
        form = forms.get(info.field_name, "SOUTH,NORTH,WEST,EAST")
        if isinstance(given, str):
            text = given.replace("−", "-").replace(":", ",")
            given = (text.replace("-", ",") if ":" in form else text).split(",")
        if isinstance(given, list | tuple) and len(given) != len(form.replace(":", ",").split(",")):
            raise ValueError(f"must be {form}")
        return given

    @field_validator("baseline", "missing", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any, info: Any) -> Any:
        given = given.tolist() if isinstance(given, np.ndarray) else given
        many = given if isinstance(given, list | tuple) else [given]
        return [source_of(one) for one in many] if info.field_name == "baseline" else many

    @field_validator("change_acts_on", mode="before")
    @classmethod
    def _names_in_text(cls, given: Any) -> Any:
        names = given.replace(",", " ").split() if isinstance(given, str) else given
        return [] if names == ["none"] else names

    @field_validator("change_scale", mode="before")
    @classmethod
    def _path_as_text(cls, given: Any) -> Any:
        return source_of(given) if is_source(given) else given

    @field_validator("sheet", mode="before")
    @classmethod
    def _sheet_as_text(cls, given: Any) -> Any:
        return str(given) if isinstance(given, int) else given

    @model_validator(mode="after")
    def _on_the_globe(self) -> Self:
        if self.at and self.box:
            raise ValueError("give either 'at' or 'box', not both")
        if self.at and not (abs(self.at[0]) <= 90 and abs(self.at[1]) <= 360):
            raise ValueError("'at' must be LAT,LON with the latitude between -90 and 90")
        if self.box and not (
            -90 <= self.box[0] < self.box[1] <= 90 and max(map(abs, self.box[2:])) <= 360
        ):
            raise ValueError("'box' must be SOUTH,NORTH,WEST,EAST with south below north")
        if self.region and not -90 <= self.region[0] < self.region[1] <= 90:
            raise ValueError("'region' must be SOUTH,NORTH,WEST,EAST with south below north")
        if self.change_years[0] >= self.change_years[1]:
            raise ValueError("'change_years' must be FIRST:LAST with the earlier year first")
        if self.change_scale and isinstance(self.change_scale, tuple):
            years = [year for year, _ in self.change_scale]
            if len(years) < 2 or years != sorted(set(years)):
                raise ValueError("'change_scale' needs two or more [year, share] pairs, in order")
        if self.reference and self.reference[0] > self.reference[1]:
            raise ValueError("'reference' must be FIRST:LAST with the earlier year first")
        if self.reference and not self.baseline:
            raise ValueError("'reference' needs 'baseline' files")
        return self

    def mapped(self, name: str) -> tuple[str | None, str | None]:
        """The column and the unit that `map` gives to `name`; None for a part not given."""
        column, colon, unit = self.map.get(name, "").rpartition(":")
        if not colon:
            column, unit = unit, ""
        return column.strip() or None, unit.strip() or None

    def leaves_out(self, name: str) -> bool:
        """Whether the user asked for `name` not to be read."""
        return self.map.get(name, "").strip().lower() == "none"

    def for_baseline(self) -> "ReadOptions":
        """The options with which the baseline's files are read."""
        kept = "depth at box max_gap salinity hydrostatic date_order missing drop_implausible"
        shared = self.model_dump(include=set(kept.split()), exclude_unset=True)
        return ReadOptions.parse({**shared, "map": self.baseline_map, "where": self.baseline_where})

    def record(
        self, sources: Sequence[Source], baseline: Sequence[Source]
    ) -> dict[str, Any] | None:
        """The `[forcing]` table that reads `sources` again; None if some are held in memory."""
        if any(isinstance(one, InMemory) for one in (*sources, *baseline, self.change_scale)):
            return None
        # Defaults are left out: a depth that was asked for is held to more strictly.
        given = self.model_dump(mode="json", exclude_unset=True)
        if isinstance(self.change_scale, str):
            given["change_scale"] = str(Path(self.change_scale).absolute())
        files, observed = ([str(Path(str(x)).absolute()) for x in xs] for xs in (sources, baseline))
        return {"files": files, **given, **({"baseline": observed} if baseline else {})}

    def require_used(self, used: set[str], names: Sequence[str], files: str) -> None:
        """Refuse a key of `map` or `where` that is not among those `used` in `files`."""
        asked = {f"--map {k}": self.mapped(k)[0] for k in self.map if not self.leaves_out(k)}
        for option, name in (asked | {f"--where {key}": key for key in self.where}).items():
            is_flag = option.endswith("flag") and str(name).lower() in map(str.lower, names)
            if name and option not in used and not is_flag:
                raise InputError(
                    f"{option}: there is no '{name}' in {files}; {suggestion(name, names)}"
                )
