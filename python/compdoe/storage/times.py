"""Names for time zones and periods that mean the same on any machine, and to any pandas."""

import datetime
import re
from typing import Any

import pandas as pd

_ZONE = re.compile(r"[A-Za-z][\w+-]*(?:/[\w+-]+){0,2}|UTC[+-]\d\d:\d\d(?::\d\d)?")
# What dateutil and pytz call their zones, which is also what files of version 1 hold.
_ZONE_FILE = re.compile(r"tzfile\('(?:.*zoneinfo[^/]*/(?:posix/)?)?(.*)'\)")
_SECONDS = re.compile(r"tzoffset\(.*, (-?\d+)\)")
_MINUTES = re.compile(r"pytz\.FixedOffset\((-?\d+)\)")
#: pandas 2.1 writes these, which pandas 3 refuses.
_FREQUENCIES = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def zone_name(zone: datetime.tzinfo | str) -> str:
    """The IANA name or the fixed offset. A zone that has neither, such as "local", gives UTC."""
    if isinstance(zone, datetime.timezone):
        # Its name is whatever its maker chose.
        return str(datetime.timezone(zone.utcoffset(None)))
    text = str(zone)
    for pattern, seconds in ((_SECONDS, 1), (_MINUTES, 60)):
        if offset := pattern.fullmatch(text):
            return str(datetime.timezone(datetime.timedelta(seconds=seconds * int(offset[1]))))
    name = file[1] if (file := _ZONE_FILE.fullmatch(text)) else text
    return name if _ZONE.fullmatch(name) else "UTC"


def read_times(values: list[str | None], zone: str | None) -> Any:
    """Times from their text, which is in UTC if there is a zone."""
    if not all(value is None or isinstance(value, str) for value in values):
        raise ValueError("times must be text")
    times = pd.to_datetime(pd.Index(values, dtype=object), format="ISO8601")
    if zone is None:
        return times.array
    # pandas would read a zone such as "dateutil//some/file" from that file.
    if zone.startswith(("dateutil", "/")) or ".." in zone or zone_name(zone).startswith("dateutil"):
        raise ValueError(f"unknown time zone {zone!r}")
    return times.tz_localize("UTC").tz_convert(zone_name(zone)).array


def read_period(ordinal: int, frequency: str) -> pd.Period:
    """A period from its number and its length."""
    try:
        return pd.Period(ordinal=ordinal, freq=frequency)
    except ValueError:
        # pandas 2.1 knows a year that ends in a named month only as A.
        return pd.Period(ordinal=ordinal, freq=frequency.replace("Y-", "A-"))


def period_frequency(period: pd.Period) -> str:
    """The length of a period, such as ``M`` or ``Q-DEC``."""
    return re.sub(r"(?<![A-Za-z-])[AHTSLUN]\b", lambda old: _FREQUENCIES[old[0]], period.freqstr)
