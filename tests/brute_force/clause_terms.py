"""The deals of the other generators, with a ramp or a cycle limit added. Some can no longer be met."""

import math

from tests.brute_force.awkward_terms import awkward_terms
from tests.brute_force.dates import Steps
from tests.brute_force.draw import Draw
from tests.brute_force.generator import mixed_terms


def _rates(terms):
    names = ("max_daily", "max_hourly", "max_injection", "max_withdrawal")
    rates = [value for name in names for value in Steps(terms, name, 0).values]
    return rates + [cell for row in terms.get("ratchets", ()) for cell in row[1:]]


def _cycle_period(draw, terms):
    return draw.choice("total", "month" if "valuation_date" in terms else "day")


def whole_terms(family, seed, clauses):
    """With quantities that are whole units, so that every one can be searched."""
    terms, draw = mixed_terms(family, seed), Draw([seed, *b"clauses"])
    unit, fastest = math.gcd(*map(round, _rates(terms))), max(_rates(terms))
    if "ramp" in clauses:
        ramp = unit * draw.whole(1, max(round(fastest / unit) - 1, 1))
        terms |= {"max_ramp": ramp, "last_quantity": unit * draw.whole(0, 1)}
    if "cycles" in clauses:
        capacity = max(Steps(terms, "capacity").values)
        allowance = unit * draw.whole(1, math.ceil(capacity / unit))
        terms |= {"max_cycles": allowance / capacity, "cycle_period": _cycle_period(draw, terms)}
        terms["withdrawn"] = draw.choice(0, 0, unit)
    return terms


def awkward_clause_terms(family, seed, clauses, vol=0):
    terms, draw = awkward_terms(family, seed, vol), Draw([seed, *b"clauses"])
    fastest = max(_rates(terms))
    if "ramp" in clauses:
        last = 0 if "capacity" in terms else round(0.6 * fastest)
        terms |= {"max_ramp": round(fastest * draw.number(0.15, 0.6)), "last_quantity": last}
    if "cycles" in clauses:
        period = _cycle_period(draw, terms)
        cycles = draw.number(0.65, 1.1) / (1 if period == "total" else 3)
        terms |= {"max_cycles": cycles, "cycle_period": period, "withdrawn": 0}
    return terms
