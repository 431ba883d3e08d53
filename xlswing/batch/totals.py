"""A book's totals, which are by currency since xlswing has no exchange rates."""

import math
from collections.abc import Sequence

from xlswing.terms.schema.denomination import common_currencies

NO_CURRENCY = "no currency"


def by_currency(currencies: Sequence[str]) -> dict[str, list[tuple[int, int]]]:
    """For each total, the positions of its deals and what each is divided by: 100 for pence among pounds."""
    common = common_currencies(currencies)
    groups: dict[str, list[tuple[int, int]]] = {}
    for position, currency in enumerate(currencies):
        name, divisor = common[currency]
        groups.setdefault(name, []).append((position, divisor))
    return groups


def total(amounts: Sequence[float], group: Sequence[tuple[int, int]]) -> float:
    return math.fsum(amounts[position] / divisor for position, divisor in group)


def amount_in(amount: float, currency: str) -> str:
    """For a sentence."""
    return f"{amount + 0.0:,.2f} {currency or 'with ' + NO_CURRENCY}"
