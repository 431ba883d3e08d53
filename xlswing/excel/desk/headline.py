"""The price at the head of a deal's sheet. It is live if it is quick, and otherwise waits for Calculate."""

import functools
import math
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from xlswing.contracts import Contract
from xlswing.core.errors import SwingError
from xlswing.excel.cold_cache import StillCompiling
from xlswing.excel.desk.background import Job
from xlswing.excel.formulas import FORMULAS, reason_for, valuation
from xlswing.excel.formulas.memory import shared
from xlswing.excel.inputs.deal import deal_fingerprint, sheet_deal
from xlswing.excel.inputs.placed import Lookup
from xlswing.methods import registry
from xlswing.terms import Deal, make_deal
from xlswing.terms.deal_units import denomination_of

#: The longest that an edit waits for one price, and for each further one once a price has taken longer.
QUICK_SECONDS, _BRIEF_SECONDS = 0.3, 0.03
#: Of each field of a packed headline but the last.
FIELD_WIDTH = 60
_NOT_QUICK = "Stale: this price takes more than a moment. Press Calculate."
_gave_up_at = -math.inf
_Result = TypeVar("_Result")


class Headline(NamedTuple):
    """One formula gives all of it as one text, since an array cannot hold a long status."""

    inputs: str
    price: float | None = None
    error: float | None = None
    per_unit: float | None = None
    currency: str = ""
    per: str = ""
    market: str = ""
    status: str = ""

    @property
    def packed(self) -> str:
        fields = ("" if field is None else str(field) for field in self[:-1])
        return "".join(field[:FIELD_WIDTH].ljust(FIELD_WIDTH) for field in fields) + self.status


def headline(table: Lookup) -> tuple[Headline, Deal | None]:
    """However long it takes. There is no deal if it is refused."""
    inputs = deal_fingerprint(table)
    try:
        given = sheet_deal(table)
    except SwingError as reason:
        return Headline(inputs, status=f"Refused. {reason}"), None
    try:
        deal = make_deal(given.terms)
        result, warnings = shared(registry.solve, deal), valuation.warnings_of(deal)
    except Exception as error:
        return Headline(inputs, status=f"Refused. {given.cited(reason_for(error))}"), None
    contract, (currency, unit) = deal.contract, denomination_of(deal)
    market = f"{given.market or 'its own terms'}, {deal.model.name}"
    if contract.valuation_date:
        market += f", {contract.valuation_date:%d %b %Y}"
    if own := given.overrides:
        market += f", but own {own[0]}" + (f" +{len(own) - 1}" if own[1:] else "")
    status = f"Warning. {' '.join(map(given.cited, warnings))}" if warnings else "OK"
    per_unit, per = value_per_unit(contract, result.value, unit)
    return Headline(
        inputs, float(result.value), float(result.error), per_unit, currency, per, market, status
    ), deal


def value_per_unit(contract: Contract, value: float, unit: str) -> tuple[float | None, str]:
    """The number, and the words for what it is per."""
    size = abs(contract.position) * contract.greatest_volume
    basis = "the most that can be " + ("taken" if contract.opening_inventory is None else "in store")
    per = f"per {unit.removesuffix('s') or 'unit'} of {basis}"
    return float(value / size) if 0 < size < math.inf else None, per


def quickly(compute: Callable[[], _Result], brief: float = _BRIEF_SECONDS) -> _Result | None:
    """None if an edit cannot wait for it."""
    global _gave_up_at
    job = Job(compute)
    # An edit to a market reaches all of its deals at once, and must not wait for each in turn.
    is_same_edit = time.monotonic() - _gave_up_at < QUICK_SECONDS / 2
    if job.ends_within(brief if is_same_edit else QUICK_SECONDS):
        return job.result()
    job.abandon()
    _gave_up_at = time.monotonic()
    return None


def live_headline(table: Lookup) -> str:
    try:
        found = quickly(lambda: headline(table)[0])
        return (found or Headline(deal_fingerprint(table), status=_NOT_QUICK)).packed
    except StillCompiling as reason:
        return Headline(deal_fingerprint(table), status=f"Stale. {reason}").packed


@functools.cache
def load_solvers() -> None:
    """Once, as a workbook opens. Loading them takes a second or two, which the first edit would not wait."""
    market = {"model": "mean-reverting", "forward": 30, "vol": 0.5, "reversion": 4, "rate": 0.03}
    dates = {"valuation_date": "2027-01-01", "maturity": "2027-01-20", "exercise": "daily"}
    swing = {"payoff": "call", "strike": 30, "max_daily": 1, "min_total": 5.5, "max_total": 12}
    store = {"capacity": 5, "ratchets": [[0, 1.3, 0.7], [5, 0.6, 1.4]]}
    rights = {"payoff": "put", "strike": 30, "rights": 2, "exercise": "continuous", "refraction": "3d"}
    Job(lambda: [FORMULAS["SWING_PRICE"].function(market | dates | deal) for deal in (swing, store, rights)])
