"""Writes vol-market's table of exchange closures, and prints how far its two sources agree.

Needs the packages `exchange_calendars`, `holidays` and `QuantLib`. Run it from the root of the workspace.
"""

import dataclasses
import datetime
import importlib
import importlib.metadata
import pathlib
from typing import Any

# Imported by name, so that the type check does not need them installed.
exchange_calendars: Any = importlib.import_module("exchange_calendars")
holidays: Any = importlib.import_module("holidays")
ql: Any = importlib.import_module("QuantLib")

TABLE = pathlib.Path("crates/vol-market/src/calendar/closures.rs")
YEARS = range(2005, 2041)
SATURDAY = 5


@dataclasses.dataclass
class Closures:
    """The weekdays on which one source has a market closed, in the years that it covers."""

    years: range
    days: set[datetime.date]


def weekdays(years: range) -> list[datetime.date]:
    first, end = datetime.date(years.start, 1, 1), datetime.date(years.stop, 1, 1)
    days = (first + datetime.timedelta(offset) for offset in range((end - first).days))
    return [day for day in days if day.weekday() < SATURDAY]


def from_exchange_calendars(code: str) -> Closures:
    end = exchange_calendars.get_calendar(code).bound_max()
    years = range(YEARS.start, YEARS.stop if end is None else min(YEARS.stop, end.year + 1))
    calendar = exchange_calendars.get_calendar(code, start=f"{years[0]}-01-01", end=f"{years[-1]}-12-31")
    return Closures(years, set(weekdays(years)) - {session.date() for session in calendar.sessions})


def from_holidays(code: str) -> Closures:
    known = holidays.financial_holidays(code)
    years = range(max(YEARS.start, known.start_year), YEARS.stop)
    return Closures(years, {day for day in weekdays(years) if day in known})


def from_quantlib(calendar: Any) -> Closures:
    return Closures(YEARS, {day for day in weekdays(YEARS) if calendar.isHoliday(ql.Date.from_date(day))})


def markets() -> dict[str, tuple[Closures, Closures]]:
    codes = {
        "LONDON": ("XLON", "XLON"),
        "TOKYO": ("XTKS", "XJPX"),
        "HONG_KONG": ("XHKG", "XHKG"),
        "INDIA": ("XBOM", "XNSE"),
        "EURONEXT": ("XPAR", "XPAR"),
        "KOREA": ("XKRX", "XKRX"),
        "SHANGHAI": ("XSHG", "XSHG"),
        "AUSTRALIA": ("XASX", "XASX"),
        "TORONTO": ("XTSE", "XTSE"),
        "SWISS": ("XSWX", "XSWX"),
    }
    eurex = (from_exchange_calendars("XEUR"), from_quantlib(ql.Germany(ql.Germany.Eurex)))
    others = {name: (from_exchange_calendars(first), from_holidays(second)) for name, (first, second) in codes.items()}
    return {"EUREX": eurex} | others


def main() -> None:
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in ("exchange_calendars", "holidays"))
    lines = [
        "//! The weekdays on which each market is closed. Written by `xtask/calendars.py`; do not edit.",
        f"//! The dates are from {versions} and QuantLib {ql.__version__}.",
        "",
        f"pub(super) const FIRST_YEAR: i16 = {YEARS.start};",
        "",
        "/// A row for each year from the first. A day is written as 100 times its month plus its number.",
        f"pub(super) type Closures = [&'static [i16]; {len(YEARS)}];",
    ]
    for name, (first, second) in markets().items():
        # Where the two differ, one has nearly always missed a closure: an election, a storm, a new holiday.
        closed = sorted(first.days | second.days)
        lines += ["", "#[rustfmt::skip]", f"pub(super) static {name}: Closures = ["]
        for year in YEARS:
            row = ", ".join(str(100 * day.month + day.day) for day in closed if day.year == year)
            lines.append(f"    &[{row}], // {year}")
        lines.append("];")
        shared = [day for day in closed if day.year in first.years and day.year in second.years]
        disputed = [day.isoformat() for day in shared if (day in first.days) != (day in second.days)]
        print(f"{name}: of {len(shared)} closures, one source lacks {len(disputed)}", *disputed)
    TABLE.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
