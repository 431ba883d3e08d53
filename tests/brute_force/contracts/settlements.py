"""Prices that follow the spot price, and a store's holding cost and end.

Such a price is a complex number, whose imaginary part is the share of spot, so that it adds like any other.
"""

from tests.brute_force.induction import Move


def as_price(term):
    """Of a number, `spot`, `15% of spot` or `15% of spot + 2`."""
    if not isinstance(term, str):
        return term
    share, _, amount = term.partition("spot")
    return complex(float(amount.replace(" ", "") or 0), float(share.partition("%")[0] or 100) / 100)


def at_spot(amount, prices):
    return amount.real + amount.imag * getattr(prices, "spot", prices)


class Settled:
    """Wraps a store. Each action also says what is paid on the inventory after it."""

    def __init__(self, inner):
        self.inner, self.terms, self.times = inner, inner.terms, inner.times
        self.first_state = inner.first_state

    def moves(self, date, state):
        for change, following, after in self.inner.moves(date, state):
            held = (after + after % 2) * self.inner.half
            yield Move((change, self._paid(date, held)), following, after)

    def _paid(self, date, held):
        if date + 1 < len(self.times):
            return (
                -held
                * self.inner.read("inventory_cost", date)
                * 365
                * (self.times[date + 1] - self.times[date])
            )
        target = self.terms["end_inventory"] if "end_penalty" in self.terms else 0
        return (held - target) * as_price(self.terms.get("end_penalty" if held < target else "end_value", 0))

    def cash(self, date, action, prices):
        return self.inner.cash(date, action[0], prices) + at_spot(action[1], prices)

    def settlement(self, state):
        return self.inner.settlement(state)
