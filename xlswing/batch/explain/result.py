"""What an explanation holds."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

from xlswing.batch.totals import NO_CURRENCY, by_currency, total

CASH_PAID, CASH_DUE, TIME, VOLUME = "cash paid", "cash due", "time", "volume taken"
CURVE, VOL, RATES, OTHER = "curve", "vol", "rates", "other terms"
INDEX, CURVE_REST = "curve, index", "curve, rest"
ADDED, REMOVED = "deals added", "deals removed"
_ORDER = (TIME, VOLUME, CURVE, INDEX, CURVE_REST, VOL, RATES, OTHER, ADDED, REMOVED, CASH_PAID, CASH_DUE)


def in_order(causes: Mapping[str, float]) -> dict[str, float]:
    """The months of the curve stand in its place."""

    def place(name: str) -> tuple[int, int, str]:
        return _ORDER.index(name if name in _ORDER else CURVE), len(name), name

    return {name: causes[name] + 0.0 for name in sorted(causes, key=place)}


@dataclasses.dataclass(frozen=True)
class Explanation:
    """Two values and the change between them. `before`, the causes and `unexplained` add up to `after`.

    Attributes
    ----------
    before, after
        The two values.
    causes
        The change by cause. Cash that the position has received is negative, since it has left the value.
    unexplained
        What no cause accounts for.
    error
        The sum of the two values' estimated errors. Each cause has about this error.
    warnings
        Sentences to read, such as a state that was not given.
    deals
        For a book, the explanation of each deal by its name.
    currency
        What the amounts are in, such as "EUR" or "GBP pence". It is blank if no label says.
    currencies
        For a book, the explanation of its deals in each currency. If there are several, the book has no
        total of its own, and its amounts are NaN.
    files_outside
        The files that were read from outside the folder of the deals.

    Examples
    --------
    >>> import xlswing
    >>> terms = {"payoff": "put", "strike": 100, "maturity": 1, "exercise": 12, "rights": 3}
    >>> terms |= {"model": "black-scholes", "spot": 100, "vol": 0.3, "rate": 0.05}
    >>> round(xlswing.explain(terms, terms | {"spot": 99}).causes["curve"], 1)
    1.2
    """

    before: float
    after: float
    causes: dict[str, float]
    unexplained: float = 0.0
    error: float = 0.0
    warnings: tuple[str, ...] = ()
    deals: dict[str, "Explanation"] = dataclasses.field(default_factory=dict)
    currency: str = ""
    currencies: dict[str, "Explanation"] = dataclasses.field(default_factory=dict)
    files_outside: tuple[str, ...] = ()

    @property
    def profit(self) -> float:
        """The change in value, plus the cash that was received or has fallen due."""
        return self.after - self.before - self.causes.get(CASH_PAID, 0.0) - self.causes.get(CASH_DUE, 0.0)

    def rows(self) -> list[tuple[str, float]]:
        """Names and values, as SWING_EXPLAIN shows them. With several currencies, each name says its own."""
        if len(self.currencies) > 1:
            parts = self.currencies.items()
            return [
                (f"{name} ({each or NO_CURRENCY})", value)
                for each, part in parts
                for name, value in part.rows()
            ]
        last = ("unexplained", self.unexplained), ("after", self.after)
        return [("before", self.before), *self.causes.items(), *last]


def total_of(deals: dict[str, Explanation]) -> Explanation:
    names = {ADDED, REMOVED, TIME, VOLUME, VOL, RATES, OTHER, CASH_PAID}
    names.update(name for deal in deals.values() for name in deal.causes)
    if not any(name.startswith(CURVE) for name in names):
        names.add(CURVE)
    groups = by_currency([deal.currency for deal in deals.values()]) or {"": []}
    parts = {currency: _total_in(currency, deals, group, names) for currency, group in groups.items()}
    if len(parts) == 1:
        return dataclasses.replace(*parts.values(), currencies=parts)
    causes = in_order(dict.fromkeys(names, math.nan))
    return Explanation(math.nan, math.nan, causes, math.nan, math.nan, _warnings(deals), deals, "", parts)


def _total_in(
    currency: str, book: dict[str, Explanation], group: Sequence[tuple[int, int]], names: set[str]
) -> Explanation:
    def summed(field: str) -> float:
        return total([getattr(deal, field) for deal in book.values()], group)

    listed = list(book.items())
    deals = dict(listed[position] for position, _ in group)
    causes = {name: total([deal.causes.get(name, 0.0) for deal in book.values()], group) for name in names}
    return Explanation(
        summed("before"),
        summed("after"),
        in_order(causes),
        summed("unexplained"),
        summed("error"),
        _warnings(deals),
        deals,
        currency,
    )


def _warnings(deals: dict[str, Explanation]) -> tuple[str, ...]:
    return tuple(f"{name}: {text}" for name, deal in deals.items() for text in deal.warnings)
