"""The currency and the unit of quantity that a deal is in, by name, and the exact ratios between them."""

from collections.abc import Iterable
from typing import NamedTuple

from xlswing.terms.scalars.measures import HOUR, Money, find_measure, unit_ratio

#: What is known of a currency whose sign several share, by one of them.
_SIGNS = {"EUR": "", "USD": "$", "JPY": "yen", "SEK": "kr"}
_HUNDREDTHS = {"GBP": "pence", "CHF": "rappen", "SEK": "øre", "NOK": "øre", "DKK": "øre", "kr": "øre"}


class Denomination(NamedTuple):
    """Such as "GBP pence" and "therms". Either is blank if nothing says it."""

    currency: str = ""
    unit: str = ""


def currency_name(money: Money) -> str:
    """Pence are spelt out, since a spreadsheet does not tell GBp from GBP."""
    if len(money.codes) == 1:
        (major,) = money.codes
    else:
        major = next(sign for code, sign in _SIGNS.items() if code in money.codes)
    return f"{major} {_HUNDREDTHS.get(major, 'cents')}".strip() if money.minor else major


def money_of(currency: str) -> Money | None:
    measure = find_measure(currency, whole=True)
    return measure.money if measure else None


def major_of(currency: str) -> str:
    """GBP for pence. Amounts can be added if this is the same."""
    money = money_of(currency)
    return (currency_name(money._replace(minor=False)) or currency) if money else currency


def common_currencies(currencies: Iterable[str]) -> dict[str, tuple[str, int]]:
    """For each, the currency of its total and how many make one of that. Pence alone stay pence."""
    majors = {currency: major_of(currency) for currency in currencies}
    return {
        currency: (major, 100) if major != currency and major in majors else (currency, 1)
        for currency, major in majors.items()
    }


def quantity_ratio(given: str, wanted: str) -> float:
    """How many of `wanted` make one of `given`, or 0 if they do not convert."""
    if given.casefold() == wanted.casefold():
        return 1.0
    one, other = (find_measure(unit, whole=True) for unit in (given, wanted))
    if one and other and one.unit and other.unit and (one.hours == HOUR) == (other.hours == HOUR):
        return unit_ratio(one.unit, other.unit)
    return 0.0
