"""Whether the labels on a deal's terms agree.

Nothing is converted: the price would be in a unit that nobody chose, and a day can have 23 or 25 hours.
A refusal says what to enter instead.
"""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from xlswing.contracts.plausibility import slip
from xlswing.contracts.schedule import Schedule
from xlswing.core.errors import SwingError, refusal, show
from xlswing.terms.scalars.measures import DAY, HOUR, YEAR, Measure, Money, Unit, find_measure, unit_ratio
from xlswing.terms.schema.denomination import Denomination, currency_name, quantity_ratio
from xlswing.terms.schema.labels import Label
from xlswing.terms.schema.units import role_of
from xlswing.terms.vocabulary import LABEL_TERMS, TERMS

#: Words in the names of quantities that add up over dates. Any other quantity is for one date.
_CUMULATIVE = re.compile(r"total|taken|withdrawn|annual|capacity|inventory|acq|_(bank|limit|base)$")
_RULE_HOURS = {"hourly": HOUR, "daily": DAY, "weekdays": DAY, "weekly": 7 * DAY, "monthly": YEAR / 12}

Found = tuple[Label, Measure]


def check_units(labels: Sequence[Label], terms: Mapping[str, Any], schedule: Schedule | None) -> list[str]:
    """Refuses labels that disagree, and returns warnings of those that may.

    `terms` are those in use. There is no `schedule` if they make no contract.
    """
    found = _in_play(labels, terms)
    _check_money([pair for pair in found if pair[0].role != "quantity"], terms)
    measured = [pair for pair in found if pair[1].unit]
    _check_quantities_are_not_money(found, measured)
    warnings = list(_of_rates(measured, terms, schedule))
    for first, other in itertools.combinations(measured, 2):
        if not _same_unit(first[1].unit, other[1].unit):
            raise _disagreement(first, other, terms, "give all amounts in one unit")
    if not terms.keys().isdisjoint(LABEL_TERMS):
        agreed_denomination(labels, terms, schedule, warnings)
    return warnings


def agreed_denomination(
    labels: Sequence[Label],
    terms: Mapping[str, Any],
    schedule: Schedule | None,
    warnings: list[str] | None = None,
) -> Denomination:
    """What the labels say, and `currency` and `unit` where those are silent."""
    found = _in_play(labels, terms)
    stated = {name: find_measure(terms[name], whole=True) for name in LABEL_TERMS if name in terms}
    money = _agreed_money([pair for pair in found if pair[0].role != "quantity"], stated, warnings)
    unit = _agreed_unit(found, stated, terms, _hours_between_dates(terms, schedule))
    # Text that is no known currency or unit still tells deals apart.
    currency, other = (terms[name] if stated.get(name, True) is None else "" for name in LABEL_TERMS)
    return Denomination(currency_name(money) if money else currency.upper(), unit or other)


def _agreed_money(
    prices: Sequence[Found], stated: Mapping[str, Measure | None], warnings: list[str] | None
) -> Money | None:
    """GBP may be stated beside prices in pence, and the cash is then in pence."""
    money, source = None, ""
    for label, measure in prices:
        if measure.money and (not money or measure.money.codes < money.codes):
            money, source = measure.money, f"{label.place} is in {measure.text}"
    is_labelled = money is not None
    for name, said in stated.items():
        if not said or not said.money:
            continue
        money = money or said.money
        codes = money.codes & said.money.codes
        if not codes or (is_labelled and said.money.minor and not money.minor):
            remedy = f"{source}, and xlswing converts no prices; correct one of the two"
            if name != "currency":
                raise refusal(name, said.text, remedy)
            # Books have long had a free column of this name, perhaps for the currency of settlement.
            if warnings is not None:
                warnings.append(slip(name, said.text, f"{remedy}, or read the price in the label's"))
            continue
        money, source = Money(codes, money.minor or said.money.minor), source or f"{name} is {said.text}"
    return money


def _agreed_unit(
    found: Sequence[Found], stated: Mapping[str, Measure | None], terms: Mapping[str, Any], step: float
) -> str:
    """`step` is the hours between dates."""

    def name_of(measure: Measure) -> str:
        """MW makes MWh only on dates that last an hour."""
        name = measure.unit.name if measure.unit else ""
        if measure.hours != HOUR or _about(step, HOUR):
            return name
        return name.removesuffix("h") if name.endswith("Wh") else f"{name}/h"

    unit = source = ""
    if measured := [pair for pair in found if pair[1].unit]:
        label, measure = min(measured, key=lambda pair: pair[1].hours == HOUR)
        unit, source = name_of(measure), f"{label.place} is in {measure.text}"
    for name, said in stated.items():
        if said and said.unit:
            if unit and not math.isclose(quantity_ratio(name_of(said), unit), 1):
                bare = {
                    term: value for term, value in terms.items() if all(term != own.name for own, _ in found)
                }
                entries = _as_amounts(name, said, unit, bare, step) if said.hours == HOUR else ""
                raise refusal(name, said.text, f"{source}; give all amounts in one unit{entries}")
            unit, source = unit or name_of(said), source or f"{name} is {said.text}"
    return unit


def _as_amounts(name: str, rate: Measure, unit: str, terms: Mapping[str, Any], step: float) -> str:
    """What to enter for `terms`, which have no labels, if the term `name` says that they are in MW."""
    wanted = find_measure(unit, whole=True)
    if not wanted or wanted.hours or math.isnan(step):
        return ""
    limits = [term for term, value in terms.items() if value and role_of(term) == "quantity"]
    remedies = [
        _rate_remedy(Label(term, term, "quantity", rate), rate, wanted.unit, terms, step)
        for term in limits
        if not _is_cumulative(term)
    ]
    return "".join(f"; {remedy}" for remedy in remedies) + f"; then give {name} as {unit}" if remedies else ""


def _in_play(labels: Sequence[Label], terms: Mapping[str, Any]) -> list[Found]:
    labels = [label for label in labels if label.name in terms and not _is_superseded(label, labels, terms)]
    if terms.get("index") == "other":
        # A second price has units of its own, which index_weight converts.
        labels = [label for label in labels if not label.name.startswith("index_")]
    roles = ("price", "quantity", "move") if terms.get("dynamics") == "normal" else ("price", "quantity")
    found = [(label, label.measure) for label in labels if label.measure and label.role in roles]
    # The first sets the unit that a remedy asks for, and a curve is the most work to change.
    found.sort(key=lambda pair: (pair[0].role != "price", isinstance(terms[pair[0].name], float)))
    return found


def _is_superseded(label: Label, labels: Sequence[Label], terms: Mapping[str, Any]) -> bool:
    """The label of a replaced value still tells the unit of any like term that has no label."""
    if not label.replaced:
        return False
    labelled = {other.name for other in labels if not other.replaced}
    return all(name in labelled for name, value in terms.items() if value and role_of(name) == label.role)


def _same_unit(one: Unit | None, other: Unit | None) -> bool:
    return not one or not other or (one.family == other.family and math.isclose(one.size, other.size))


def _check_money(prices: Sequence[Found], terms: Mapping[str, Any]) -> None:
    for first, other in itertools.combinations(prices, 2):
        if (one := first[1].money) and (two := other[1].money):
            if one.codes.isdisjoint(two.codes):
                remedy = "give all prices in one currency, since xlswing has no exchange rates"
                raise SwingError(f"{_both(first, other)}: {remedy}.")
            if one.minor != two.minor:
                raise _disagreement(first, other, terms, "give all prices in one unit")


def _check_quantities_are_not_money(found: Sequence[Found], measured: Sequence[Found]) -> None:
    for label, measure in found:
        if label.role == "quantity" and measure.money and measured:
            unit = measured[0][1].unit
            assert unit
            raise SwingError(
                f"{label.place} is in {measure.text}: give a quantity in {unit.name}, not money."
            )


def _both(first: Found, other: Found) -> str:
    one, two = (
        f"the replaced {label.place}" if label.replaced else label.place for label, _ in (first, other)
    )
    verb = "is also" if _same_place(first[0], other[0]) else "is"
    return f"{one} is in {first[1].text}, but {two} {verb} in {other[1].text}"


def _same_place(one: Label, other: Label) -> bool:
    return (one.place, one.replaced) == (other.place, other.replaced)


def _disagreement(first: Found, other: Found, terms: Mapping[str, Any], remedy: str) -> SwingError:
    first, other = (other, first) if other[0].replaced else (first, other)
    (label, given), wanted = other, first[1]
    if first[0].replaced:
        remedy += ", or label every one"
    factor, exact = _unit_ratio(given.unit, wanted.unit)
    if _same_place(first[0], label) or not factor:
        return SwingError(f"{_both(first, other)}: {remedy}.")
    if label.role == "quantity":
        target = wanted.unit.name if wanted.unit else ""
    else:
        cents = given.money.minor - wanted.money.minor if given.money and wanted.money else 0
        factor, target = 100.0**-cents / factor, wanted.text
        if wanted.unit and not wanted.money:
            target = f"per {wanted.unit.name}"
    return SwingError(f"{_both(first, other)}: {remedy}; {_entry(label, terms, factor, target, exact)}.")


def _unit_ratio(given: Unit | None, wanted: Unit | None) -> tuple[float, bool]:
    """How many of `wanted` make one of `given`, or 0 if that depends on the fuel, and whether exactly."""
    if not given or not wanted:
        return 1.0, True
    return unit_ratio(given, wanted), given.family == wanted.family


def _entry(label: Label, terms: Mapping[str, Any], factor: float, unit: str, exact: bool = True) -> str:
    """What to enter in place of a labelled value."""
    value = terms[label.name]
    is_own = isinstance(value, float) and label.place == label.name
    number = value * factor if is_own else factor
    amount = show(number) if exact else f"about {show(float(f'{number:.6g}'))}"
    if is_own:
        return f"enter {label.place} as {amount} {unit}"
    return f"multiply {label.place} by {amount} for {unit}"


def _of_rates(
    measured: Sequence[Found], terms: Mapping[str, Any], schedule: Schedule | None
) -> Iterator[str]:
    """A quantity in MW is right as it stands only if it lasts an hour, or if prices are per MW too."""
    per_power = [
        pair for pair in measured if pair[0].role != "quantity" and pair[1].money and pair[1].hours == HOUR
    ]
    energies = [pair for pair in measured if pair[1].hours != HOUR]
    step = _hours_between_dates(terms, schedule)
    if schedule is None and math.isnan(step):
        return
    if per_power and energies and not _about(step, HOUR):
        raise SwingError(f"{_both(per_power[0], energies[0])}: give prices per unit of energy, such as MWh.")
    for label, measure in measured:
        if label.role != "quantity" or not measure.hours or label.replaced or not terms[label.name]:
            continue
        own_step = DAY if _sums_hours(label.name, terms) else step
        if _fits(label.name, measure.hours, own_step, schedule) or (per_power and measure.hours == HOUR):
            continue
        against = energies[0] if energies and measure.hours == HOUR else None
        remedy = _rate_remedy(label, measure, against[1].unit if against else None, terms, step)
        if against:
            raise SwingError(f"{_both((label, measure), against)}: {remedy}.")
        yield f"{label.place} is in {measure.text}, which is a rate, but is read as an amount: {remedy}."


def _hours_between_dates(terms: Mapping[str, Any], schedule: Schedule | None) -> float:
    """The shortest gap, which is the longest that one exercise can deliver for. NaN if none is known."""
    if type(rule := terms.get("exercise")) is str and rule in _RULE_HOURS:
        return _RULE_HOURS[rule]
    if schedule is None:
        return math.nan
    times = np.concatenate([schedule.past, schedule.times])
    gap = np.diff(times).min() if len(times) > 1 else terms.get("refraction") or math.nan
    return float(gap) * YEAR


def _about(hours: float, wanted: float) -> bool:
    return abs(hours / wanted - 1) < (0.1 if wanted > DAY else 0.01)


def _is_cumulative(name: str) -> bool:
    return TERMS[name].term.unit == "table" or _CUMULATIVE.search(name) is not None


def _sums_hours(name: str, terms: Mapping[str, Any]) -> bool:
    return name in ("min_daily", "max_daily", "dcq") and terms.get("exercise") == "hourly"


def _fits(name: str, per: float, step: float, schedule: Schedule | None) -> bool:
    """Whether a rate per so many hours is the amount that the term asks for."""
    if name.endswith("hourly"):
        return per == HOUR
    if not _is_cumulative(name):
        return not step < 0.99 * DAY if per == DAY else _about(step, per)
    if per == HOUR:
        return _about(step, HOUR)
    if "total" not in name or schedule is None:
        return per == YEAR or TERMS[name].term.unit == "table"
    first = schedule.past[0] if len(schedule.past) else schedule.start
    return bool((schedule.maturity - first) * YEAR < 1.05 * per)


def _rate_remedy(
    label: Label, measure: Measure, wanted: Unit | None, terms: Mapping[str, Any], step: float
) -> str:
    assert measure.unit and measure.hours
    ratio, exact = _unit_ratio(measure.unit, wanted)
    unit = (wanted if wanted and ratio else measure.unit).name
    if _is_cumulative(label.name):
        return f"give the whole amount in {unit}, which is the rate times the time that it runs for"
    hours = HOUR if label.name.endswith("hourly") else round(step, 6) if step < 0.99 * DAY else DAY
    if _sums_hours(label.name, terms):
        hours = DAY
    entry = _entry(label, terms, (ratio or 1.0) * hours / measure.hours, unit, exact or not ratio)
    if hours == DAY and measure.hours == HOUR:
        return f"for 24 hours a day, {entry} (a day on which the clocks change has 23 or 25)"
    return f"for {show(hours)} {'hour' if hours == 1 else 'hours'} of delivery on each date, {entry}"
