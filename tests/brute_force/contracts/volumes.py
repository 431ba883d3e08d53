"""A quantity on each date. The state is what has been taken under each open limit, and the two banks.

Quantities are counted in the greatest common divisor of all the limits, or in a fraction of it.
"""

import bisect
import datetime as dt
import itertools
import math
from typing import NamedTuple

from tests.brute_force.contracts.settlements import as_price, at_spot
from tests.brute_force.dates import SAME, Steps, exercise_times, years
from tests.brute_force.induction import Move

_QUANTITIES = (
    *("min_daily", "max_daily", "min_hourly", "max_hourly", "min_total", "max_total", "taken", "daily_taken"),
    *("annual_min", "annual_max", "annual_taken", "make_up_limit", "make_up_base", "make_up_bank"),
    *("carry_forward_limit", "carry_forward_base", "carry_forward_bank"),
)


class Limit(NamedTuple):
    """On the times from `begin` to `end`. An end with no penalty is firm."""

    begin: float
    end: float
    least: float | None
    most: float | None
    taken: float | None = None
    shortfall: float | None = None
    excess: float | None = None

    def penalty(self, volume):
        """None if a firm end is broken."""
        if self.least is not None and volume < self.least:
            return None if self.shortfall is None else as_price(self.shortfall) * (self.least - volume)
        if self.most is not None and volume > self.most:
            return None if self.excess is None else as_price(self.excess) * (volume - self.most)
        return 0.0


class Volumes:
    #: How many parts the common divisor is cut into, unless the terms say.
    parts = 1

    def __init__(self, terms, *_):
        self.terms, self.strike = terms, Steps(terms, "strike")
        self.times = [max(time, 0.0) for time in exercise_times(terms) if time > -SAME]
        each = "hourly" if terms["exercise"] == "hourly" else "daily"
        self.least, self.most = Steps(terms, f"min_{each}", 0), Steps(terms, f"max_{each}")
        rows = terms.get("period_limits", ())
        given = [value for name in _QUANTITIES for value in Steps(terms, name, 0).values if value < math.inf]
        self.step = (
            math.gcd(*given, *(cell or 0 for row in rows for cell in row[2:5]))
            / terms.get("parts", self.parts)
            or 1
        )
        total = map(terms.get, ("min_total", "max_total", "taken", "shortfall_penalty", "excess_penalty"))
        limits = [Limit(-math.inf, math.inf, *total)]
        limits += [Limit(years(terms, row[0]), years(terms, row[1]), *row[2:]) for row in rows]
        limits += self._days() if each == "hourly" else []
        limits = [limit for limit in limits if self._dates(limit) and limit[2:4] != (None, None)]
        self.first_year, self.limits = len(limits), limits + self._years()
        self.dates = [self._dates(limit) for limit in self.limits]
        banks = terms.get("make_up_bank", 0), terms.get("carry_forward_bank", 0)
        self.first_state = tuple(limit.taken or 0 for limit in self.limits), banks
        self._year_ends = {}

    def _dates(self, limit):
        return range(*(bisect.bisect(self.times, time) for time in (limit.begin - SAME, limit.end + SAME)))

    def _days(self):
        """Of hours, with no clock changes, from a valuation at midnight."""
        days = sorted({math.floor((time + SAME) * 365) for time in self.times})
        least, most = map(self.terms.get, ("min_daily", "max_daily"))
        taken = {days[0]: self.terms.get("daily_taken")}
        return [Limit(day / 365, (day + 0.99) / 365, least, most, taken.get(day)) for day in days]

    def _years(self):
        """Those that are not over. Their minimums are left to the year's end."""
        terms = self.terms
        if "annual_min" not in terms:
            return []
        start = terms["start"] if "start" in terms else terms["exercise"][0]
        if isinstance(start, str):
            day = dt.date.fromisoformat(start)
            edges = [years(terms, day.replace(year=day.year + n).isoformat()) for n in range(9)]
        else:
            edges = [start + n for n in range(9)]
        found = []
        for begin, stop in itertools.pairwise(edges):
            year = Limit(begin, stop - 1e-6, None, None, None if found else terms.get("annual_taken"))
            if dates := self._dates(year):
                found.append(
                    year._replace(most=Steps(terms, "annual_max", math.inf).at(self.times[dates[-1]]))
                )
        return found

    def _amounts(self, least, most):
        return [least + self.step * count for count in range(round((most - least) / self.step) + 1)]

    def moves(self, date, state):
        time = self.times[date]
        for quantity in self._amounts(self.least.at(time), self.most.at(time)):
            volumes, penalties, endings = list(state[0]), [], [(0.0, state[1])]
            for number, (limit, dates) in enumerate(zip(self.limits, self.dates, strict=True)):
                volumes[number] += quantity * (date in dates)
                if date == dates[-1]:
                    penalties.append(limit.penalty(volumes[number]))
                    if number >= self.first_year:
                        key = date, volumes[number], *state[1]
                        if key not in self._year_ends:
                            self._year_ends[key] = set(self._year_end(*key))
                        endings = self._year_ends[key]
                    volumes[number] = 0
            if None not in penalties:
                for cash, banks in endings:
                    yield Move((quantity, cash - sum(penalties)), date + 1, (tuple(volumes), banks))

    def _year_end(self, date, take, make_up, credit):
        """The cash and the banks after each way to draw on them."""

        def read(name, blank, time=self.times[date]):
            return Steps(self.terms, name, blank).at(time)

        least, penalty = read("annual_min", 0), self.terms.get("annual_penalty")
        penalty = as_price(penalty) if isinstance(penalty, str) else read("annual_penalty", None)
        most_spent = min(credit, read("carry_forward_limit", 0), max(least - take, 0))
        most_recovered = min(make_up, read("make_up_limit", 0), max(take - read("make_up_base", least), 0))
        later = [self.times[dates[-1]] for dates in self.dates[self.first_year :] if dates[-1] > date]
        # What can never be drawn is forgotten, which keeps the states few.
        usable = [
            sum(read(name, 0, time) for time in later) for name in ("make_up_limit", "carry_forward_limit")
        ]
        for spent, recovered in itertools.product(
            self._amounts(0, most_spent), self._amounts(0, most_recovered)
        ):
            short = max(least - spent - take, 0)
            if short and penalty is None:
                continue
            earned = max(take - max(least + recovered, read("carry_forward_base", least)), 0)
            cash = read("make_up_refund", penalty or 0) * recovered - (penalty or 0) * short
            yield cash, (min(make_up + short - recovered, usable[0]), min(credit - spent + earned, usable[1]))

    def cash(self, date, action, prices):
        quantity, settled = action
        sign = {"call": 1, "put": -1}[self.terms["payoff"]]
        return sign * quantity * (prices - self.strike.at(self.times[date])) + at_spot(settled, prices)

    def settlement(self, state):
        return 0.0
