"""The deals of the other generators with notice added. What is nominated is drawn from the plans allowed."""

from tests import brute_force
from tests.brute_force.clause_terms import whole_terms
from tests.brute_force.dates import SAME, day_of
from tests.brute_force.draw import Draw
from tests.brute_force.generator import mixed_terms
from tests.brute_force.induction import live_choices
from tests.brute_force.notice import deadline, quantity_of


def notice_terms(family, seed, clauses=""):
    """From the first of some seeds whose deal has calendar dates, and limits that can be met."""
    for each in range(100 * seed, 100 * seed + 100):
        terms = whole_terms(family, each, clauses) if clauses else mixed_terms(family, each)
        if "valuation_date" not in terms or terms["exercise"] == "continuous":
            continue
        draw = Draw([each, *b"notice"])
        terms["notice"] = draw.choice("0d", "1d", "2d", "5d", "0wd", "1wd", "1wd", "3wd")
        if terms["notice"] == "0d" or draw.chance(0.3):
            terms["nomination"] = draw.choice("weekly", "weekly", "monthly")
        try:
            rows = _nominated(draw, brute_force.with_clauses(terms))
        except AssertionError:
            continue
        if not rows:
            return terms
        # The search takes no side of a right from a nomination, and no nomination between linear ratchets.
        if terms.get("payoff") != "both" and family != "linear ratchets":
            return terms | {"nominated": rows}
    raise ValueError(f"no deal of {family} can take notice")


def _nominated(draw, contract):
    terms, (choices, _) = contract.terms, live_choices(contract)
    closed = [time for time in contract.times if deadline(terms, time) < -SAME]
    quantities, date, state = [0] * len(closed), 0, contract.first_state
    while date < len(closed):
        moves = choices[date][state]
        # A store's odd states are a hair off a whole inventory, which no nomination can say.
        move = draw.choice(*([each for each in moves if not _is_odd(terms, each.state)] or moves))
        quantities[date], date, state = quantity_of(contract, move.action), move.date, move.state
    return [[day_of(terms, time).isoformat(), each] for time, each in zip(closed, quantities, strict=True)]


def _is_odd(terms, state):
    while isinstance(state, tuple) and "capacity" in terms:
        state = state[1]
    return "capacity" in terms and state % 2 == 1
