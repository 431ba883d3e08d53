"""A scenario's shifts and scales of terms that have been read."""

import dataclasses
import re
from typing import cast

import numpy as np

from xlswing.contracts.clauses.rates import SPARSE_CURVES
from xlswing.contracts.contract import POSITIONS
from xlswing.contracts.deadlines import read_notice
from xlswing.core import limits
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import refusal
from xlswing.core.spot_shares import SpotShare, find_spot_share
from xlswing.terms.scalars.numerals import find_span, read_number, span_years
from xlswing.terms.schema.shares import InPerCent, Share
from xlswing.terms.schema.units import is_share_of_amount
from xlswing.terms.vocabulary import TERMS


def read_shift(name: str, cell: object) -> float:
    heading = f"{name} shift"
    if isinstance(cell, InPerCent):
        raise refusal(heading, cell.cell, f"a shift adds an amount; for a share, give {name} scale")
    if is_share_of_amount(name, cell):
        factor = 1 + read_number(heading, cell)
        raise refusal(heading, cell, f"a shift adds an amount; for that share, give {name} scale {factor:g}")
    if name == "notice" and type(cell) is str:
        # It counts in the notice's own unit, be that days or weekdays.
        cell = re.sub(r"(?<=\d) ?w?d$", "", cell)
    span = find_span(heading, cell) if TERMS[name].term.kind in ("duration", "moment", "date") else None
    return span_years(*span) if span else read_number(heading, cell)


def moved(name: str, value: object, factor: float, amount: float) -> object:
    if value == "unlimited" and factor > 0:
        return value
    if name == "position" and isinstance(value, str):
        value = POSITIONS[value]
    if name == "notice":
        lead = read_notice(value)
        return read_notice(f"{lead.days * factor + amount:g}{'wd' if lead.in_weekdays else 'd'}").term
    if name == "nominated" and isinstance(value, tuple):
        return tuple((*row[:-1], row[-1] * factor + amount) for row in value)
    if isinstance(value, Share) and name != "ratchets":
        fraction = moved(name, value.fraction, factor, 0.0)
        return dataclasses.replace(value, fraction=fraction, plus=value.plus * factor + amount)
    if price := find_spot_share(value):
        return SpotShare(price.share * factor, price.plus * factor + amount).value
    if isinstance(value, Curve) and name in SPARSE_CURVES:
        # The dates with no row move too.
        edges = value.edges[0] - 2 * limits.YEARS, *value.edges, value.edges[-1] + 2 * limits.YEARS
        values = np.nan_to_num([np.nan, *value.values, np.nan], nan=cast(float, TERMS[name].default))
        value = Curve(edges, tuple(values), value.valuation_date)
    if isinstance(value, Curve | ZeroCurve):
        return value.mapped(factor, amount)
    if isinstance(value, int | float):
        return value * factor + amount
    raise refusal(name, value, "only a number or a curve can be shifted or scaled; give the new value itself")
