"""Reads a number, a curve or ratchets that may be in per cent of another term."""

import dataclasses
import datetime as dt
from collections.abc import Iterable
from typing import Any

from xlswing.core.curves import Curve
from xlswing.core.errors import refusal
from xlswing.terms.curves.reading import curve_of, curve_series, rebased
from xlswing.terms.scalars.cells import cell_at, is_range, is_title, plain, read_range
from xlswing.terms.scalars.gas_days import Delivery
from xlswing.terms.scalars.numerals import is_number, read_number
from xlswing.terms.scalars.words import spelling
from xlswing.terms.schema.names import find_name
from xlswing.terms.schema.shares import REFERENCES, InPerCent, Share, reference_in, split_share
from xlswing.terms.schema.units import is_share, looks_per_cent, says_per_cent
from xlswing.terms.tables.ratchets import read_ratchets
from xlswing.terms.tables.series import UNLIMITED
from xlswing.terms.vocabulary import TERMS


def read_share(name: str, cell: Any, today: dt.date | None, delivery: Delivery) -> Any:
    """A share of one of the term's `REFERENCES`, a table of quantities, or None for any other cell."""
    labels = [cell.label] if isinstance(cell, InPerCent) else []
    cell, kind = plain(cell.cell) if labels else cell, TERMS[name].term.kind
    if isinstance(cell, Share):
        if isinstance(cell.fraction, Curve):
            return dataclasses.replace(cell, fraction=rebased(cell.fraction, delivery.clock(today)))
        return cell
    references = list(map(reference_in, labels))
    if kind == "ratchets":
        rows, in_shares = read_ratchets(name, cell, bool(labels)) if is_range(cell) else (None, False)
        return Share(rows, _reference(name, references)) if in_shares else rows
    if is_range(cell):
        return _read_curve(name, cell, references, today, delivery) if kind == "curve" else None
    if share := split_share(cell):
        return Share(read_number(name, f"{share[0]}%"), _reference(name, [*references, share[1]]))
    if not labels or not is_number(cell):
        return None
    number = read_number(name, cell)
    return Share(number / 100 if looks_per_cent(name, number) else number, _reference(name, references))


def _read_curve(
    name: str, cell: Any, references: list[str], today: dt.date | None, delivery: Delivery
) -> Share | None:
    rows = [row for _, row in read_range(name, cell)]
    texts = {text for row in rows for text in row if type(text) is str}
    shares, labelled = [share for text in texts if (share := split_share(text))], bool(references)
    if not labelled and not shares and not any(map(says_per_cent, texts)):
        return None
    series = curve_series(name, cell, delivery)
    heading, cells = str(cell_at(series.header, series.value_column)), series.column(series.value_column)
    titles = [row[0] for row in rows if type(row[0]) is str and is_title(row)]
    if not labelled and not says_per_cent(heading):
        references = [reference_in(title) for title in titles if says_per_cent(title)]
        labelled = bool(references)
        if not labelled and not any(map(is_share, cells)):
            return None
        for stray in cells if not labelled else ():
            if is_number(stray) and not is_share(stray) and read_number(name, stray) not in (0, UNLIMITED):
                raise refusal(f"a value of {name}", stray, "other rows are in per cent; write all one way")
    series = dataclasses.replace(series, in_shares=True, labelled_per_cent=labelled)
    references = [*references, reference_in(heading), *(words for _, words in shares)]
    return Share(curve_of(series, today, delivery), _reference(name, references))


def read_fractions(name: str, cell: object, today: dt.date | None, delivery: Delivery) -> Curve:
    """A curve of losses, say, whose name is labelled %."""
    series = dataclasses.replace(curve_series(name, cell, delivery), labelled_per_cent=True)
    return curve_of(series, today, delivery)


def _reference(name: str, mentions: Iterable[str]) -> str:
    """The term that the words after each % name."""
    allowed = REFERENCES[name]
    found = {find_name(words)[0] or words for words in mentions if spelling(words) not in ("", "full")}
    if len(found) > 1 or not found <= set(allowed):
        remedy = f"give the amount itself, or a percentage of {' or of '.join(allowed)}"
        raise refusal(name, f"a percentage of {' and of '.join(sorted(found))}", remedy)
    return found.pop() if found else allowed[0]
