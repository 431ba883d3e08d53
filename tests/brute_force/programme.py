"""The best plan at certain prices as a linear programme, which takes quantities that share no step.

The banks' positive parts need a binary each. Ratchets must be linear and concave.
"""

import itertools
import math

import numpy as np
from scipy import optimize, sparse

from tests.brute_force.contracts.clauses import cycle_allowance, cycle_periods
from tests.brute_force.contracts.storage import Storage
from tests.brute_force.dates import Steps, payment_time


class _Programme:
    """A linear form is a dict from variables to their factors, with its constant under None."""

    def __init__(self):
        self.ranges, self.whole, self.rows, self.gains = [], [], [], {}

    def variable(self, least=0.0, most=math.inf, whole=False):
        self.ranges.append((least, most))
        self.whole.append(whole)
        return {len(self.ranges) - 1: 1.0}

    def keep(self, least, form, most):
        self.rows.append((least, form, most))

    def gain(self, factor, form):
        for variable, each in form.items():
            self.gains[variable] = self.gains.get(variable, 0.0) + factor * each

    def positive_part(self, form, size):
        """Exactly, for a form that is within `size` of 0."""
        part, is_positive = self.variable(), self.variable(0, 1, whole=True)
        self.keep(0, add(part, (-1, form)), math.inf)
        self.keep(-math.inf, add(part, (-1, form), (size, is_positive)), size)
        self.keep(-math.inf, add(part, (-size, is_positive)), 0)
        return part

    def best(self):
        count = len(self.ranges)
        matrix, gains = sparse.dok_array((len(self.rows), count)), np.zeros(count)
        for row, (_, form, _) in enumerate(self.rows):
            for variable in form.keys() - {None}:
                matrix[row, variable] = form[variable]
        for variable in self.gains.keys() - {None}:
            gains[variable] = self.gains[variable]
        ends = [[row[side] - row[1].get(None, 0.0) for row in self.rows] for side in (0, 2)]
        found = optimize.milp(
            -gains,
            integrality=self.whole,
            bounds=optimize.Bounds(*zip(*self.ranges, strict=True)),
            constraints=optimize.LinearConstraint(sparse.csr_matrix(matrix), *ends),
            options={"mip_rel_gap": 1e-10},
        )
        assert found.success, found.message
        return self.gains.get(None, 0.0) - found.fun


def add(*parts):
    """Of numbers, forms, and pairs of a factor and a form."""
    total = {}
    for part in parts:
        factor, form = (
            part if isinstance(part, tuple) else (1, part if isinstance(part, dict) else {None: part})
        )
        for variable, each in form.items():
            total[variable] = total.get(variable, 0.0) + factor * each
    return total


def best_plan(contract, model):
    """The value of a brute-force contract on a model's forwards."""
    programme = _Programme()
    prices = [model.prices(time)[0] for time in contract.times]
    discounts = [model.discount(payment_time(contract.terms, time)) for time in contract.times]
    quantities = (_store if isinstance(contract, Storage) else _volumes)(
        programme, contract, prices, discounts
    )
    terms = contract.terms
    if "max_ramp" in terms:
        for before, quantity in itertools.pairwise([add(terms.get("last_quantity", 0)), *quantities]):
            programme.keep(-terms["max_ramp"], add(quantity, (-1, before)), terms["max_ramp"])
    if "max_cycles" in terms:
        periods = cycle_periods(terms, contract.times)
        sums = {period: add(terms.get("withdrawn", 0) if period == periods[0] else 0) for period in periods}
        for period, quantity in zip(periods, quantities, strict=True):
            withdrawal = programme.variable()
            programme.keep(0, add(quantity, withdrawal), math.inf)
            sums[period] |= withdrawal
        for withdrawn in sums.values():
            programme.keep(0, withdrawn, cycle_allowance(terms))
    return programme.best()


def _volumes(programme, contract, prices, discounts):
    taken = [programme.variable(contract.least.at(time), contract.most.at(time)) for time in contract.times]
    for date, quantity in enumerate(taken):
        programme.gain(discounts[date] * contract.cash(date, (1, 0), prices[date]), quantity)
    banks = [add(balance) for balance in contract.first_state[1]]
    size = 2 * sum(map(contract.most.at, contract.times)) + 2 * contract.terms.get("annual_taken", 0)
    programme.keep(0, add(*taken), math.inf)
    for number, (limit, dates) in enumerate(zip(contract.limits, contract.dates, strict=True)):
        volume, discount = add(limit.taken or 0, *(taken[date] for date in dates)), discounts[dates[-1]]
        for sign, end, penalty in ((1, limit.least, limit.shortfall), (-1, limit.most, limit.excess)):
            if end is not None:
                missed = programme.variable(0, 0 if penalty is None else math.inf)
                programme.keep(sign * end, add((sign, volume), missed), math.inf)
                programme.gain(-discount * (penalty or 0), missed)
        if number >= contract.first_year:
            banks = _year_end(programme, contract, dates[-1], volume, banks, discount, size)
    return taken


def _year_end(programme, contract, date, take, banks, discount, size):
    def read(name, blank):
        return Steps(contract.terms, name, blank).at(contract.times[date])

    least, penalty, (make_up, credit) = read("annual_min", 0), read("annual_penalty", None), banks
    deficit = programme.positive_part(add(least, (-1, take)), size)
    surplus = programme.positive_part(add(take, -read("make_up_base", least)), size)
    spent, recovered = (programme.variable(0, read(f"{n}_limit", 0)) for n in ("carry_forward", "make_up"))
    for drawn, most in ((spent, credit), (spent, deficit), (recovered, make_up), (recovered, surplus)):
        programme.keep(0, add(most, (-1, drawn)), math.inf)
    short, earned = add(deficit, (-1, spent)), programme.variable()
    programme.keep(0, short, 0 if penalty is None else math.inf)
    for base in (add(least, recovered), add(read("carry_forward_base", least))):
        above = programme.positive_part(add(take, (-1, base)), size)
        programme.keep(0, add(above, (-1, earned)), math.inf)
    programme.gain(discount, add((read("make_up_refund", penalty or 0), recovered), (-(penalty or 0), short)))
    return add(make_up, short, (-1, recovered)), add(credit, earned, (-1, spent))


def _store(programme, store, prices, discounts):
    held, changes = add(store.terms.get("inventory", 0)), []
    for date, (price, discount) in enumerate(zip(prices, discounts, strict=True)):
        moves, available, forced = [], store.available(date), store.forced(date)
        for side, name in enumerate(("max_injection", "max_withdrawal")):
            most = available[side] and available[side] * store.read(name, date, math.inf)
            moves.append(move := programme.variable(forced[side], 0 if forced[1 - side] else most))
            programme.gain(discount * store.cash(date, 1 - 2 * side, price), move)
            for low, high in itertools.pairwise(store.table(date)):
                slope = available[side] * (high[side + 1] - low[side + 1]) / (high[0] - low[0])
                most = available[side] * low[side + 1] - slope * low[0]
                programme.keep(-math.inf, add(move, (-slope, held)), most)
        after = programme.variable(*store.limits(date))
        programme.keep(0, add(held, moves[0], (-1, moves[1]), (-1, after)), 0)
        days = 365 * (store.times[min(date + 1, len(prices) - 1)] - store.times[date])
        programme.gain(-discount * days * store.read("inventory_cost", date), after)
        held = add(((1 - store.read("inventory_loss", date)) ** days, after))
        changes.append(add(moves[0], (-1, moves[1])))
    return changes
