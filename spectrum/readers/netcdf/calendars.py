"""Times in any unit and calendar as decimal years."""

import re
from collections.abc import Sequence

import numpy as np

from spectrum.errors import InputError, suggestion
from spectrum.forcing.series import Array
from spectrum.readers.found import decimal_year
from spectrum.readers.netcdf.store import Variable

_CALENDARS = {
    "standard": "standard gregorian mixedgregorianjulian none nocalendar",
    "proleptic_gregorian": "prolepticgregorian proleptic iso8601",
    "julian": "julian",
    "noleap": "noleap noleaps 365day 365days 365 365d",
    "all_leap": "allleap 366day 366days 366 366d",
    "360_day": "360day 360days 360 360d thirtydaymonths uniform30day",
}
_SECONDS = {
    r"w(eeks?)?": 604800.0,
    r"d(ays?)?|julian days?": 86400.0,
    r"h(rs?|ours?)?": 3600.0,
    r"min(ute)?s?": 60.0,
    r"s(ec(ond)?s?)?": 1.0,
    r"ms|milliseconds?": 1e-3,
    r"us|microseconds?": 1e-6,
    r"ns|nanoseconds?": 1e-9,
}
_MONTH_NAMES = "janfebmaraprmayjunjulaugsepoctnovdec"


def to_years(values: Array, unit: str, time: Variable) -> Array:
    """`values` of the variable `time`, given in `unit`, as decimal years. NaN stays NaN."""
    years, known = np.full(values.shape, np.nan), np.isfinite(values)
    try:
        if known.any():
            years[known] = _to_years(values[known], unit.lower(), time)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"cannot read the times in {time}, whose unit is '{unit}' ({error}); "
            f"give it as in --map 'time={time.name}:days since 1950-01-01'"
        ) from None
    return years


def _to_years(values: Array, unit: str, time: Variable) -> Array:
    import cftime

    name = time.name.lower()
    if parts := re.fullmatch(r"(.+?) (?:since|after|from) (.+)", unit):
        step, origin = parts[1], _origin(parts[2])
    elif "%y%m%d" in unit or unit == "yyyymmdd":
        dates = [
            cftime.datetime(day // 10000, day // 100 % 100, day % 100, calendar=_calendar(time))
            for day in values.astype(int).tolist()
        ]
        return _from_dates(dates, values % 1)
    elif name.startswith("month") and 1 <= values.min() <= values.max() <= 12:
        return (np.floor(values) - 0.5) / 12
    elif name in ("dayofyear", "doy", "yday") and 1 <= values.min() <= values.max() <= 366:
        return (values - 0.5) / max(values.max(), 365)
    elif re.search(r"^(decimal |calendar )?(years?|yrs?|a)\b|%y", unit) or (
        unit in ("", "1")
        and (name.startswith("year") or 1000 <= values.min() <= values.max() < 3000)
    ):
        return values
    else:
        raise ValueError("it names no starting date")
    calendar = _calendar(time)
    if calendar == "standard" and origin[0] <= 0:
        calendar = "proleptic_gregorian"  # the mixed calendar has no year 0
    zero = calendar not in ("standard", "julian") or origin[0] <= 0
    start = cftime.datetime(*origin[:3], calendar=calendar, has_year_zero=zero)
    if period := re.fullmatch(r"(?:calendar|common)?[ _]?(?:(mon)(?:th)?|year|yr)s?", step):
        return _from_dates([start], origin[3] / 86400) + values / (12 if period[1] else 1)
    seconds = next((s for form, s in _SECONDS.items() if re.fullmatch(form, step)), None)
    if seconds is None:
        raise ValueError(f"'{step}' is no unit of time")
    days, second = np.divmod(np.round(values * seconds + origin[3], 3), 86400)
    since = "days since {:04d}-{:02d}-{:02d}".format(*origin[:3])
    distinct, which = np.unique(days.astype(np.int64), return_inverse=True)
    dates = cftime.num2date(distinct, since, calendar, has_year_zero=zero)
    return _from_dates(dates[which], second / 86400)


def _from_dates(dates: Sequence, share_of_day: Array | float) -> Array:
    year, month, day, length = np.array([(d.year, d.month, d.day, d.daysinmonth) for d in dates]).T
    return decimal_year(year, month, (day - 1 + share_of_day) / length)


def _origin(text: str) -> tuple[int, int, int, float]:
    """Year, month, day and seconds after midnight UTC."""
    if named := re.match(r"(\d\d?)[- ]([a-z]{3})[a-z]*[- ](\d{4})", text):
        month = _MONTH_NAMES.index(named[2]) // 3 + 1
        text = f"{named[3]}-{month}-{named[1]}{text[named.end() :]}"
    parts = re.fullmatch(
        r"(-?\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?"
        r"(?:[ t_,]+(\d\d?)(?::(\d\d?)(?::(\d\d?\.?\d*))?)?)?"
        r" ?(?:z|utc|gmt|\(utc\))? ?(?:([-+]?)(\d\d?):?(\d\d)?)?",
        text,
    )
    if not parts:
        raise ValueError(f"'{text}' is no date")
    hour, minute, second, zone, zone_minute = (float(parts[i] or 0) for i in (4, 5, 6, 8, 9))
    ahead = (zone * 3600 + zone_minute * 60) * (-1 if parts[7] == "-" else 1)
    month, day = (max(int(parts[i] or 1), 1) for i in (2, 3))
    return int(parts[1]), month, day, hour * 3600 + minute * 60 + second - ahead


def _calendar(time: Variable) -> str:
    given = time.text("calendar") or time.text("calendar_type") or "standard"
    key = re.sub(r"[\W_]", "", given.lower())
    for calendar, spellings in _CALENDARS.items():
        if key in spellings.split():
            return calendar
    raise InputError(f"{time} has the unknown calendar '{given}'; {suggestion(given, _CALENDARS)}")
