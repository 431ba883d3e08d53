"""The deals of the other generators, with a ramp or a cycle limit added. Some can no longer be met."""

import math

from tests.brute_force.awkward_terms import awkward_terms
from tests.brute_force.dates import SAME, Steps, exercise_times
from tests.brute_force.draw import Draw
from tests.brute_force.generator import mixed_terms


def _rates(terms):
    names = ("max_daily", "max_hourly", "max_injection", "max_withdrawal")
    rates = [value for name in names for value in Steps(terms, name, 0).values]
    return rates + [cell for row in terms.get("ratchets", ()) for cell in row[-2:]]


def _cycle_period(draw, terms):
    return draw.choice("total", "month" if "valuation_date" in terms else "day")


def _flows(draw, terms, unit):
    """Outages and forced flows, and in half of the stores a second table of ratchets beside a firm rate."""
    times = [time for time in exercise_times(terms) if time > -SAME]

    def rows(values):
        return [[time, value] for time, value in zip([*times, 99], [*values, 0], strict=True)]

    forced = [draw.choice(-1, 1) * draw.chance(0.12) for _ in times]
    found = {}
    for sign, side in ((1, "injection"), (-1, "withdrawal")):
        found[f"min_{side}"] = rows([unit * (way == sign) for way in forced])
        found[f"{side}_availability"] = rows([1 if way else draw.choice(0, 0.5, 1, 1, 1) for way in forced])
    if "ratchets" in terms or draw.chance(0.4):
        first = terms.get("ratchets", [[0, 4 * unit, 3 * unit]])
        second = [[unit * level, unit * draw.whole(1, 4), unit * draw.whole(1, 4)] for level in (0, 2)]
        tables = ((-9, first), (draw.choice(*times), second))
        dated = [[begin, *row] for begin, table in tables for row in table]
        found |= {"ratchets": dated, "ratchet_style": "step", "max_injection": 3 * unit}
    return found


def whole_terms(family, seed, clauses):
    """With quantities that are whole units, so that every one can be searched."""
    terms, draw = mixed_terms(family, seed), Draw([seed, *b"clauses"])
    unit, fastest = math.gcd(*map(round, _rates(terms))), max(_rates(terms))
    if "flows" in clauses:
        terms |= _flows(draw, terms, unit)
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
