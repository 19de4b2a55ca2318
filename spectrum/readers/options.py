"""How to read forcing files: the `[forcing]` table of a scenario and the reading options."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from spectrum.errors import suggestion
from spectrum.habitat import Habitat, parse_habitat
from spectrum.settings import Section, setting

MAPPABLE = (
    "temperature", "oxygen", "salinity", "plankton", "time", "year", "month", "day",
    "depth", "latitude", "longitude",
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
        {}, "The column or variable of a quantity, as NAME = 'COLUMN[:UNIT]'; 'none' leaves it out"
    )
    where: dict[str, str] = setting(
        {}, "The rows to keep, as COLUMN = 'VALUE', 'ONE,OTHER' or 'LOW..HIGH'"
    )
    depth: Habitat = setting((0.0, 200.0), "Depths to average over, or 'bottom'", "m")
    at: tuple[float, float] | None = setting(None, "Latitude and longitude of a place", "degree")
    box: tuple[float, float, float, float] | None = setting(
        None, "South, north, west and east edge of an area to average over", "degree"
    )
    region: tuple[float, float, float, float] | None = setting(
        None, "South, north, west and east edge of the part of a grid to run", "degree"
    )
    change_years: tuple[float, float] = setting(
        (2000.0, 2100.0), "When a pattern of change is 0 and when it is complete", "decimal year"
    )
    change_scale: str | tuple[tuple[float, float], ...] = setting(
        (), "What scales a pattern in place of a ramp: [year, share] pairs, or a file's temperature"
    )
    change_acts_on: tuple[Literal["temperature", "oxygen", "plankton"], ...] = setting(
        ("temperature", "oxygen", "plankton"), "The quantities that a pattern of change acts on"
    )
    max_gap: float = setting(5.0, "Longest gap that is interpolated", "year", ge=0)
    baseline: tuple[str, ...] = setting((), "Observed files on which to put the forcing's change")
    baseline_map: dict[str, str] = setting({}, "`map` for the baseline files")
    baseline_where: dict[str, str] = setting({}, "`where` for the baseline files")
    reference: tuple[float, float] | None = setting(
        None, "First and last year in which forcing and baseline agree; unset: their overlap"
    )
    salinity: float | None = setting(
        None, "Salinity for oxygen's solubility where the files have none; unset: 35", ge=0, le=45
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(
        None, "Order of day, month and year in dates such as 03/04/2017"
    )
    decimal: Literal[".", ","] | None = setting(None, "Decimal mark of a table")
    encoding: str | None = setting(None, "Text encoding of a table, such as 'cp1250'")
    sheet: str | None = setting(None, "Sheet of a workbook")
    missing: tuple[float, ...] = setting((), "Further numbers that stand for a missing value")
    drop_implausible: bool = setting(False, "Treat implausible values as gaps, not as errors")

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
        given = given.tolist() if hasattr(given, "tolist") else given
        many = given if isinstance(given, list | tuple) else [given]
        return [str(path) for path in many] if info.field_name == "baseline" else many

    @field_validator("change_acts_on", mode="before")
    @classmethod
    def _names_in_text(cls, given: Any) -> Any:
        names = given.replace(",", " ").split() if isinstance(given, str) else given
        return [] if names == ["none"] else names

    @field_validator("change_scale", mode="before")
    @classmethod
    def _path_as_text(cls, given: Any) -> Any:
        return str(given) if isinstance(given, PathLike) else given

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
        if self.change_scale and not isinstance(self.change_scale, str):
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
