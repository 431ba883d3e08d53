"""A deal's own dates, read before its tables: its time zone, and whether its days are gas days."""

import contextlib
import dataclasses
import datetime as dt
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.contracts.plausibility import slip
from xlswing.contracts.schedule import counts_hours
from xlswing.core.clock import INSTANT, as_datetime, day_numbers, gas_day_start
from xlswing.core.curves import Curve
from xlswing.core.errors import SwingError
from xlswing.core.zones import find_zone
from xlswing.terms.hours.hourly_curves import HourRows, as_curve_rows
from xlswing.terms.hours.offsets import localised, with_aware_times_local
from xlswing.terms.scalars.cells import is_range, plain
from xlswing.terms.scalars.dates import is_dated, is_first_of_month
from xlswing.terms.scalars.gas_days import (
    Delivery,
    as_day,
    as_days,
    as_last_day,
    begins_gas_day,
    ends_gas_day,
)
from xlswing.terms.schema.units import bare
from xlswing.terms.values import read_value
from xlswing.terms.vocabulary import TERMS

_DAILY = ("daily", "weekdays")
_BY_DAY = (*_DAILY, "weekly", "monthly")
_TERMS = ("exercise", "start", "maturity", "last_exercise")
#: A later hour is as likely a time of nomination as the end of a North American gas day.
_LATEST_IN_EUROPE = 7
#: The hours at which gas days begin on their own markets' clocks: in Britain, Europe and North America.
_USUAL_GAS_HOURS = (5, 6, 9)
_DATED_KINDS = ("date", "dates", "moment", "exercise", "curve", "zero curve", "periods")


def gathered(
    gather: Callable[[Any], dict[str, object]], given: Any, zone: object = None
) -> dict[str, object]:
    """The cells by name. Gathering drops a datetime's zone, so with a time_zone that is converted first."""
    cells = gather(given)
    zone = bare(cells.get("time_zone", zone))
    return cells if zone is None else gather(with_aware_times_local(given, _read_zone(zone)))


def _read_zone(cell: object) -> dt.tzinfo:
    return find_zone(read_value("time_zone", plain(cell), None))


def read_delivery(
    cells: Mapping[str, Any], day_start: int = 0
) -> tuple[Mapping[str, Any], Delivery, tuple[str, ...]]:
    """The cells with local times and plain dates for gas days, what tables need to know, and any warning.

    `day_start` is the hour at which gas days begin, if they have been made plain dates before.
    """
    zone = _read_zone(cells["time_zone"]) if "time_zone" in cells else None
    if zone is not None:
        cells = {name: _on_clock(name, cell, zone) for name, cell in cells.items()}
    cells, delivery, doubts = _read_days(cells)
    day_start = delivery.day_start or day_start * delivery.whole_days
    delivery = dataclasses.replace(delivery, zone=zone, day_start=day_start)
    if zone is not None:
        cells = {name: _hours_in_zone(name, cell, zone, delivery) for name, cell in cells.items()}
    return cells, delivery, doubts


def _hours_in_zone(name: str, cell: Any, zone: dt.tzinfo, delivery: Delivery) -> Any:
    """A curve as plain rows on the zone's clock. The deals that name one file share this work."""
    if (TERMS[name].term.kind != "curve" and name != "nominated") or not is_range(cell):
        return cell
    if not isinstance(cell, HourRows):
        # A curve that goes unused may hold anything. One in use is refused when it is read.
        with contextlib.suppress(SwingError):
            return as_curve_rows(name, cell, delivery)
        return cell
    key, (earlier, rows) = (zone, delivery.zone_of_hours), cell.in_zone
    if earlier != key:
        rows = as_curve_rows(name, localised(cell.source, zone, name), delivery)
        cell.in_zone = key, rows
    return rows


def _on_clock(name: str, cell: Any, zone: dt.tzinfo) -> Any:
    kind = TERMS[name].term.kind
    if kind in ("dates", "exercise") and type(cell) is str and cell.count(":") > 1 and not is_dated(cell):
        cell = re.split(r"[;,\n|]", cell.strip("[]"))
    is_dated_kind = kind in _DATED_KINDS or name == "nominated"
    return localised(cell, zone, name) if is_dated_kind and not isinstance(cell, HourRows) else cell


def doubts_on_tables(delivery: Delivery) -> list[str]:
    return list(dict.fromkeys(doubt.text for doubt in delivery.doubts if doubt.day is None))


def doubts_on_days(delivery: Delivery, contract: Contract) -> list[str]:
    """The first warning about each table for the days that still deliver, or a refusal."""
    schedule, today = contract.schedule, contract.valuation_date
    if not delivery.doubts or today is None or schedule.continuous:
        return []
    days = np.unique(day_numbers(schedule.times, today)).tolist()
    # A clock changes in the small hours, which are in the gas day of the date before.
    nights = {day + 1 for day in days} if delivery.by_day and delivery.day_start else days
    found: dict[str, str] = {}
    for doubt in delivery.doubts:
        if doubt.day is None:
            continue
        if doubt.refuses and doubt.day.toordinal() in days:
            raise SwingError(doubt.text)
        if not doubt.refuses and doubt.day.toordinal() in nights:
            found.setdefault(doubt.text.split()[0], doubt.text)
    return list(found.values())


def with_negative_hours_averaged(terms: Mapping[str, Any], contract: Contract) -> Mapping[str, Any]:
    """A model of log prices refuses such a price, though only its day's or hour's mean is ever paid."""
    curve = terms.get("forward")
    if not isinstance(curve, Curve) or curve.extremes[0] > 0 or terms.get("dynamics") == "normal":
        return terms
    if not (span := contract.delivery_span) or not len(contract.schedule.times):
        return terms
    first = contract.schedule.times[0]
    hours = np.array(curve.edges[:-1])[np.array(curve.values) <= 0]
    days = first + span * np.unique(np.floor((hours + INSTANT - first) / span))
    return {**terms, "forward": curve.averaged(days, span, "forward")}


def _read_days(cells: Mapping[str, Any]) -> tuple[Mapping[str, Any], Delivery, tuple[str, ...]]:
    if cells.get("valuation_date") is None:
        return cells, Delivery(by_day=False), ()
    today = read_value("valuation_date", plain(cells["valuation_date"]), None)
    given = {name: read_value(name, plain(cells[name]), today) for name in _TERMS if name in cells}
    exercise, maturity = given.get("exercise"), given.get("maturity")
    listed = tuple(as_days(exercise)) if type(exercise) is tuple else ()
    by_day = exercise in _BY_DAY or (bool(listed) and all(type(day) is dt.date for day in listed))
    last = maturity if isinstance(maturity, dt.date) else max(listed) if by_day and listed else None
    start = given.get("start")
    start = start if isinstance(start, dt.date) else None
    if not by_day:
        hour = gas_day_start(given.get("start"), maturity) if exercise == "hourly" else 0
        meaning = (
            f"maturity ends whole days from that hour, so each date is read as a gas day from {hour:02}:00"
        )
        unusual = () if hour in (0, *_USUAL_GAS_HOURS) else (slip("start", given["start"], meaning),)
        return cells, Delivery(False, last, start, counts_hours(exercise), day_start=hour), unusual
    days = {
        name: as_day(given[name]) for name in ("start", "last_exercise") if begins_gas_day(given.get(name))
    }
    if listed and listed != exercise:
        days["exercise"] = listed
    doubts: tuple[str, ...] = ()
    if type(maturity) is dt.datetime and ends_gas_day(maturity):
        is_exercise = maturity.date() in (*listed, days.get("start", given.get("start")))
        days["maturity"] = last = maturity.date() if is_exercise else as_last_day(maturity)
        if not is_exercise and not listed and _may_be_last_exercise(maturity, exercise):
            meaning = f"a gas day ends then, so the last day is {last}; give the last day as a plain date"
            doubts = (slip("maturity", maturity, meaning),)
    if days and begins_gas_day(today):
        days["valuation_date"] = as_day(today)
    first = days.get("start", given.get("start", days.get("maturity", maturity)))
    whole_days = bool(listed) or type(first) is not dt.datetime
    hour = (
        _gas_hour([given.get("start"), *(exercise if type(exercise) is tuple else ())], maturity) * whole_days
    )
    delivery = Delivery(True, last, as_day(start), whole_days=whole_days, day_start=hour)
    return {**cells, **days} if days else cells, delivery, doubts


def _gas_hour(beginnings: list[Any], maturity: Any) -> int:
    """The hour at which the contract's gas days begin, or 0 if it names none."""
    if first := next(filter(begins_gas_day, beginnings), None):
        return first.hour
    return (as_datetime(maturity) + dt.timedelta(minutes=1)).hour if ends_gas_day(maturity) else 0


def _may_be_last_exercise(maturity: dt.datetime, exercise: object) -> bool:
    if not begins_gas_day(maturity):
        return False
    day = maturity.date()
    unusual_hour = maturity.hour > _LATEST_IN_EUROPE and not is_first_of_month(day)
    return exercise not in _DAILY or unusual_hour or is_first_of_month(day + dt.timedelta(days=1))
