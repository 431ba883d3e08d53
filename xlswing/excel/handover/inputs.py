"""A deal's terms as cells that a report can hold, and that read back as the same deal."""

import contextlib
import datetime as dt
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from xlswing.core import limits
from xlswing.core.clock import as_datetime, moment_at
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import SwingError, refusal, show
from xlswing.excel.formulas.tables import Table
from xlswing.terms import TERMS, Deal, make_deal
from xlswing.terms.files.reports import ON_SHEET
from xlswing.terms.hours.hourly_curves import HourRows
from xlswing.terms.scalars.cells import FileRows, as_table, is_range, plain, split_list
from xlswing.terms.scalars.dates import from_serial
from xlswing.terms.schema.units import Labelled, Unscaled, bare, with_cell
from xlswing.terms.vocabulary import LIST_KINDS, NUMERIC_KINDS, TABLE_KINDS

_LONGEST_TEXT = 32_767
_MOST_COLUMNS = 16_384
#: Dates stand in a table's first columns, as a trade date, a first day and a last day may.
_DATE_COLUMNS = (3, 2, 1)


class Input(NamedTuple):
    """`rows` are those of a list or a table, whose `value` then says where they are."""

    name: str
    value: Any
    units: tuple[str, ...]
    file: str
    rows: Table


def inputs_of(terms: Mapping[str, Any], deal: Deal) -> list[Input]:
    """`terms` are by their own names, and make `deal`. They come in the order of the vocabulary."""
    found = []
    for name in sorted(terms, key=list(TERMS).index):
        cell = bare(terms[name])
        units = terms[name].units if isinstance(terms[name], Labelled) else ()
        units += ("%",) if isinstance(cell, Unscaled) else ()
        if isinstance(cell, Curve | tuple) and not units:
            # A market's rows have been read already, and the labels in them are kept apart.
            labels = (label.measure for label in deal.labels if label.name == name and not label.replaced)
            units = tuple(dict.fromkeys(measure.text for measure in labels if measure))
        cell = cell.source if isinstance(cell, HourRows) else cell
        file = cell.file if isinstance(cell, FileRows) else ""
        rows = _with_dates(name, _rows(name, cell), terms, deal)
        rows = [[_storable(name, item, deal.delivery.zone) for item in row] for row in rows]
        if len(rows) == 1 == len(rows[0]):
            found.append(Input(name, rows[0][0], units, file, []))
        elif rows:
            found.append(Input(name, ON_SHEET + name, units, file, rows))
    return found


def _rows(name: str, cell: Any) -> Table:
    """Without the blank rows above and below."""
    if isinstance(cell, Curve):
        edges = [moment_at(edge, cell.valuation_date) for edge in cell.edges]
        return [
            [first, end - dt.timedelta(days=1) if type(first) is type(end) is dt.date else end, value]
            for (first, end), value in zip(itertools.pairwise(edges), cell.values, strict=True)
            if not math.isnan(value)
        ]
    if isinstance(cell, ZeroCurve):
        pillars = zip(cell.times, cell.values, strict=True)
        return [[moment_at(time, cell.valuation_date), value] for time, value in pillars]
    if isinstance(cell, str) and len(cell) > _LONGEST_TEXT:
        cell = split_list(cell, limits.DATES)
    if not is_range(cell):
        return [[cell]]
    rows = [[item if _has_offset(item) else plain(item) for item in row] for row in as_table(name, cell)]
    if len(rows) == 1 and (TERMS[name].term.kind in LIST_KINDS or len(rows[0]) > _MOST_COLUMNS):
        rows = [[item] for item in rows[0]]
    filled = [at for at, row in enumerate(rows) if any(item is not None for item in row)]
    return rows[filled[0] : filled[-1] + 1] if filled else []


def _has_offset(cell: Any) -> bool:
    """Or needs one, as the second pass of a repeated hour does. COM marks every date of a sheet as UTC."""
    is_time = isinstance(cell, dt.datetime) and type(cell).__module__ != "pywintypes"
    return is_time and bool(cell.tzinfo or cell.fold)


def _with_dates(name: str, rows: Table, terms: Mapping[str, Any], deal: Deal) -> Table:
    """Dates in place of serial numbers, if the deal stays the same. They then hold in any workbook."""
    for dated in _datings(TERMS[name].term.kind, rows):
        cell: Any = dated
        if isinstance(bare(terms[name]), FileRows):
            cell = FileRows(dated)
        with contextlib.suppress(SwingError):
            changed = make_deal({**terms, name: with_cell(terms[name], cell)})
            if changed.terms[name] == deal.terms[name]:
                return dated
    return rows


def _datings(kind: str, rows: Table) -> Iterator[Table]:
    def as_date(cell: Any) -> Any:
        return (isinstance(cell, float) and from_serial(cell)) or cell

    if kind in ("date", "moment", *LIST_KINDS):
        tried = [[list(map(as_date, row)) for row in rows]]
    elif kind in TABLE_KINDS and (kind not in NUMERIC_KINDS or len(rows) > 1 or any(row[1:] for row in rows)):
        tried = [[[*map(as_date, row[:first]), *row[first:]] for row in rows] for first in _DATE_COLUMNS]
        # A table on its side.
        tried.append([list(map(as_date, row)) for row in rows[:1]] + rows[1:])
    else:
        return
    yield from (dated for at, dated in enumerate(tried) if dated != rows and dated not in tried[:at])


def _storable(name: str, cell: Any, zone: dt.tzinfo | None) -> Any:
    if _has_offset(cell):
        moment = as_datetime(cell)
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).isoformat(" ")
    cell = plain(cell)
    if isinstance(cell, float):
        return float(cell) if np.isfinite(cell) else str(cell)
    if cell is None or isinstance(cell, str | bool | dt.date):
        return cell
    if isinstance(cell, dt.time):
        return cell.isoformat()
    raise refusal(name, show(cell), "a report holds only numbers, dates and text; give the term as those")
