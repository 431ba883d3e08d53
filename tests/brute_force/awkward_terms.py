"""Seeded deals of a desk's size, whose quantities share no step: limits by month, quarter and year; stores.

Limits are drawn around one plan, so that the firm ones can be met.
"""

import datetime as dt
import math

import numpy as np

from tests.brute_force.dates import days_of_month
from tests.brute_force.draw import Draw


def _months(draw, count):
    months, day = [], dt.date(2027, draw.choice(1, 4, 7, 10), 1)
    for _ in range(count):
        months.append(days_of_month(day))
        day = months[-1][-1] + dt.timedelta(1)
    return months


def _rows(months, values):
    return [
        [days[0].isoformat(), days[-1].isoformat(), value] for days, value in zip(months, values, strict=True)
    ]


def _market(draw, months, vol, running):
    today = months[0][0] + dt.timedelta(draw.whole(1, 70) if running else -draw.whole(0, 40))
    seasons = [30 + 3.5 * math.cos((days[0].month - 1.3) * math.pi / 6) for days in months]
    terms = {
        "valuation_date": today.isoformat(),
        "start": months[0][0].isoformat(),
        "maturity": months[-1][-1].isoformat(),
        "exercise": "daily",
        "forward": _rows(months, [round(price + draw.number(-0.8, 0.8), 2) for price in seasons]),
        "model": "mean-reverting",
        "vol": vol,
        "reversion": draw.choice(2, 6, 20),
        "rate": draw.choice(0, 0.03, 0.06),
    }
    return terms | draw.maybe(0.25, payment_day=20), today


class _Supply:
    def __init__(self, draw, months, vol, plain=False):
        """A `plain` deal has not begun, and has the same range on every date."""
        self.draw, self.months = draw, months
        self.terms, self.today = _market(draw, months, vol, not plain and draw.chance(0.3))
        most = draw.choice(1200, 2931, 5137, 7345, 24000)
        least = draw.choice(0, 0, round(most * draw.number(0.1, 0.4)))
        shaped = not plain and draw.chance(0.25)
        highs = [round(most * draw.choice(1, 1, draw.number(0.8, 1.3))) if shaped else most for _ in months]
        share = draw.number(0.5, 0.7)
        self.plan = {
            day: round(least + share * (high - least))
            for days, high in zip(months, highs, strict=True)
            for day in days
        }
        self.terms |= {"payoff": draw.choice("call", "call", "put"), "strike": draw.choice(28, 30.15, 33)}
        self.terms |= {"min_daily": least, "max_daily": _rows(months, highs) if shaped else most}

    def planned(self, months, before=dt.date.max):
        return sum(self.plan[day] for days in months for day in days if day < before)

    def limits(self, length, below, above):
        """Rows for each run of so many months."""
        draw, rows, digits = self.draw, [], self.draw.choice(0, -2, -3)
        low, high = draw.number(*below), draw.number(*above)
        penalties = draw.choice(None, 0.4, 2.5, 2.5), draw.choice(None, None, 1.2)
        for first in range(0, len(self.months) - length + 1, length):
            months = self.months[first : first + length]
            ends = (int(round(share * self.planned(months), digits)) for share in (low, high))
            taken = self.planned(months, self.today) if months[0][0] < self.today else None
            rows.append([months[0][0].isoformat(), months[-1][-1].isoformat(), *ends, taken, *penalties])
        return rows

    def total(self):
        draw, planned = self.draw, self.planned(self.months)
        terms = {"min_total": round(planned * draw.number(0.93, 1))}
        terms |= {"max_total": round(planned * draw.number(1, 1.07))}
        terms |= draw.maybe(0.3, shortfall_penalty=draw.choice(3, 30)) | draw.maybe(0.2, excess_penalty=2)
        return terms | draw.maybe(self.months[0][0] < self.today, taken=self.planned(self.months, self.today))


def months_in_a_total(draw, vol):
    supply = _Supply(draw, _months(draw, draw.choice(3, 4, 6, 6, 12)), vol, plain=True)
    return supply.terms | supply.total() | {"period_limits": supply.limits(1, (0.6, 0.85), (1.15, 1.4))}


def mixed_periods(draw, vol):
    supply = _Supply(draw, _months(draw, draw.choice(3, 6, 6, 12)), vol)
    rows = [row for row in supply.limits(1, (0.6, 0.85), (1.15, 1.4)) if draw.chance(0.85)]
    if draw.chance(0.5):
        rows += supply.limits(3, (0.8, 0.95), (1.05, 1.2))
    return supply.terms | supply.total() | draw.maybe(bool(rows), period_limits=rows)


def years_with_banks(draw, vol):
    supply = _Supply(draw, _months(draw, draw.choice(24, 24, 36)), vol)
    year = supply.planned(supply.months[:12])
    terms = {
        "annual_min": round(year * draw.number(0.8, 0.95)),
        "annual_max": round(year * draw.number(1.05, 1.3)),
    }
    terms["annual_penalty"] = draw.choice(4.5, 22, 30)
    for clause in draw.choice(["make_up"], ["make_up"], ["carry_forward"], ["make_up", "carry_forward"]):
        terms[f"{clause}_limit"] = round(year * draw.number(0.03, 0.15))
        terms |= draw.maybe(0.3, **{f"{clause}_base": round(terms["annual_min"] * draw.number(1, 1.1))})
    terms |= draw.maybe(0.3 * ("make_up_limit" in terms), make_up_refund=0.75 * terms["annual_penalty"])
    terms |= draw.maybe(
        supply.months[0][0] < supply.today, annual_taken=supply.planned(supply.months, supply.today)
    )
    # Years that differ make the banks worth having.
    shifts = [draw.number(-5, 5) for _ in range(3)]
    forward = [
        [*row[:2], round(row[2] + shifts[at // 12], 2)] for at, row in enumerate(supply.terms["forward"])
    ]
    terms |= draw.maybe(0.15, period_limits=supply.limits(3, (0.6, 0.85), (1.15, 1.4)))
    return supply.terms | terms | {"forward": forward}


def store(draw, vol):
    months = _months(draw, draw.choice(3, 6, 12, 12))
    terms, today = _market(draw, months, vol, draw.chance(0.3))
    capacity = draw.choice(100_000, 734_500, 1_000_000)
    ups, downs = (round(capacity / len(months) / draw.number(*days)) for days in ((4, 16), (3, 11)))
    if draw.chance(0.5):
        # Rates fall ever faster toward the end that they move to, so a linear programme can hold them.
        levels = [
            0,
            *(round(capacity * share / 20) for share in draw.some(range(2, 19), draw.whole(0, 3))),
            capacity,
        ]
        shares, fall = np.array(levels) / capacity, draw.number(0.2, 0.55)
        table = [levels, ups * (1 - fall * shares**2), downs * (1 - fall * (1 - shares) ** 2)]
        terms["ratchets"] = np.round(table).astype(int).T.tolist()
    else:
        outage = draw.whole(0, len(months) - 1) if draw.chance(0.3) else None
        rates = [ups * (1 - 0.5 * (at == outage)) for at in range(len(months))]
        terms |= {"max_injection": _rows(months, rates), "max_withdrawal": downs}
    inventory = draw.choice(0, round(capacity * draw.number(0, 0.1 if months[0][0] < today else 0.6)))
    terms |= {"capacity": capacity, "inventory": inventory}
    terms |= draw.maybe(0.8, end_inventory=draw.choice(0, 0, inventory))
    terms |= draw.maybe(0.5, injection_cost=0.21, withdrawal_cost=0.07)
    return terms | draw.maybe(0.3, injection_loss=0.015)


FAMILIES = {
    "months in a total": months_in_a_total,
    "mixed periods": mixed_periods,
    "years with banks": years_with_banks,
    "stores": store,
}


def awkward_terms(family, seed, vol=0):
    return FAMILIES[family](Draw([seed, *family.encode()]), vol)


def three_periods(seed, days):
    """Each of so many days, under a total."""
    draw = Draw([seed, days])
    dates = [dt.date(2027, 4, 2) + dt.timedelta(count) for count in range(3 * days)]
    periods = [dates[first : first + days] for first in range(0, len(dates), days)]
    supply = _Supply(draw, periods, draw.choice(0.05, 0.15, 0.4, 0.8), plain=True)
    return supply.terms | supply.total() | {"period_limits": supply.limits(1, (0.6, 0.85), (1.15, 1.4))}
