"""The deals of the other generators, with prices that follow spot, a store's end, or limits on each day."""

import math

from tests.brute_force.clause_terms import whole_terms
from tests.brute_force.dates import HOUR
from tests.brute_force.draw import Draw
from tests.brute_force.notice_terms import notice_terms


def _price(draw, most):
    share = f"{draw.whole(1, most)}% of spot"
    return draw.choice(share, share, f"{share} + {draw.whole(1, 3)}", "spot", draw.number(0, 0.3 * most))


def _near_zero(draw, terms):
    """Now and then, prices that are often negative."""
    if terms["model"] != "mean-reverting" or "index" in terms or draw.chance(0.5):
        return terms
    market = {"dynamics": "normal", "forward": draw.number(-2, 4), "vol": draw.number(10, 40)}
    idle = ("spot", "log_level", "season_amplitude", "season_shift", "risk_price")
    terms = {name: value for name, value in terms.items() if name not in idle}
    return terms | market | draw.maybe("strike" in terms, strike=1)


def settled_terms(family, seed, clauses=""):
    terms = notice_terms(family, seed) if clauses == "notice" else whole_terms(family, seed, clauses)
    draw = Draw([seed, *b"settlements"])
    if "capacity" in terms:
        terms |= draw.maybe(0.7, inventory_cost=draw.number(0, 0.1), end_value=_price(draw, 110))
        terms |= draw.maybe(0.8 * ("end_inventory" in terms), end_penalty=_price(draw, 150))
        return _near_zero(draw, terms)
    terms |= draw.maybe(0.8 * ("min_total" in terms), shortfall_penalty=_price(draw, 30))
    terms |= draw.maybe(0.6 * ("max_total" in terms), excess_penalty=_price(draw, 30))
    if "annual_min" in terms and not {"make_up_limit", "carry_forward_limit"} & terms.keys():
        terms["annual_penalty"] = _price(draw, 30)
    if rows := terms.get("period_limits"):
        terms["period_limits"] = [
            [*row[:5], *(each and _price(draw, 30) for each in row[5:])] for row in rows
        ]
    return _near_zero(draw, terms)


def day_terms(seed):
    """Two or three days of hours, of which the first may be under way. Limits may be out of reach."""
    draw = Draw([seed, *b"days"])
    hours, most = draw.whole(30, 60), draw.whole(3, 9)
    terms = {"exercise": "hourly", "start": draw.whole(0, 20) * HOUR, "maturity": hours * HOUR}
    terms |= {"payoff": draw.choice("call", "put"), "strike": 30, "max_hourly": draw.whole(1, 2)}
    terms |= {"model": "mean-reverting", "forward": 30, "vol": 6, "reversion": 900, "rate": 0.05}
    terms |= {"max_daily": most} | draw.maybe(0.6, min_daily=draw.whole(1, 3))
    terms |= draw.maybe(0.4, daily_taken=draw.whole(1, 2)) | draw.maybe(0.2, max_ramp=1)
    total = math.ceil(most * draw.number(1.1, 1.8))
    terms |= draw.maybe(0.6, min_total=total, max_total=total + 3, shortfall_penalty=_price(draw, 5))
    return terms | draw.maybe(0.4, period_limits=[[26 * HOUR, 29 * HOUR, 1, 2]])
