"""Stores with a cycle limit, on states between which the value is cubic."""

import datetime as dt

import numpy as np
import pytest

import xlswing
from xlswing.contracts.cubics import axis_of, cubic_mixes
from xlswing.contracts.description import Request
from xlswing.methods.grid.general.accuracy import Grids
from xlswing.methods.grid.general.sweep import Program, Sweep

MARKET = {"valuation_date": "2027-04-01", "start": "2027-04-01", "exercise": "daily", "rate": 0.03}
MARKET |= {"model": "mean-reverting", "vol": 0.6, "reversion": 6}
COSTS = {"injection_cost": 0.3, "withdrawal_cost": 0.2, "injection_loss": 0.01}
DAYS = [str(dt.date(2027, 4, 1) + dt.timedelta(day)) for day in range(61)]
SHORT = MARKET | COSTS | {"maturity": DAYS[-1], "capacity": 24, "max_injection": 1, "max_withdrawal": 2}
SHORT |= {"forward": [[day, day, 30 - 3 * np.sin(at / 7)] for at, day in enumerate(DAYS)], "vol": 1.2}
CURVE = {"Q2-27": 28.6, "Q3-27": 29.1, "Oct-27": 31.2, "Nov-27": 33.4, "Dec-27": 35.1, "Q1-28": 35}
YEAR = MARKET | COSTS | {"maturity": "2028-03-31", "capacity": 1e6, "end_inventory": 0}
YEAR |= {"ratchets": [[0, 10000, 8000], [500000, 8000, 14000], [1000000, 5000, 16000]]}
YEAR |= {"forward": [list(row) for row in CURVE.items()]}


def test_mixes_are_exact_for_cubics_that_meet_at_a_kink():
    rows, levels = np.array([0, 1, 2.5, 3, 4, 5.5, 7, 8]), np.array([0, 1, 2, 2.001, 3, 4.5, 6])
    queries = np.array([[1.7, 3.2, 4.1, 6, 2.5], [1.5, 2.0005, 2.7, 4, 3]])

    def value(row, level):
        return (abs(row - 4) + row**2) * (level**3 - level)

    where = cubic_mixes(axis_of(rows, np.array([4.0])), axis_of(levels, np.zeros(0)), queries)
    listed = value(rows[:, None], levels).ravel()
    assert np.add.reduceat(where.weights * listed[where.states], where.starts[:-1]) == pytest.approx(
        value(*queries)
    )
    assert abs(where.weights).max() < 1.5


@pytest.mark.parametrize(
    "terms",
    [
        {"max_cycles": 0.875, "end_inventory": 0},
        {"max_cycles": 1.25, "inventory": 9, "end_inventory": 7, "inventory_cost": 0.02},
        {"max_cycles": 1, "inventory": 15, "valuation_date": DAYS[5], "withdrawn": 11},
        {"max_cycles": 0.875, "end_inventory": 0, "notice": "1d", "nominated": [[DAYS[0], 1]]},
    ],
)
def test_few_states_come_near_the_exact_ones(terms):
    contract, model = xlswing.from_terms(SHORT | terms)
    few, exact = (contract.description(Request(fineness, smooth=True)) for fineness in (1, None))
    lattice = Grids(contract, model).lattice(1)
    value, right = (Sweep(contract, Program(contract, each), lattice).value for each in (few, exact))
    assert few.unseen > 0 and exact.exact and value == pytest.approx(right, rel=1e-4)


def test_a_limit_too_high_to_bind_leaves_the_price_of_a_store_with_ratchets():
    terms = SHORT | {"ratchets": [[0, 1.3, 0.7], [24, 0.6, 1.9]], "end_inventory": 0}
    del terms["max_injection"], terms["max_withdrawal"]
    free, limited = (
        xlswing.price(*xlswing.from_terms(terms | more), tolerance=1e-3) for more in ({}, {"max_cycles": 2})
    )
    assert abs(limited.value - free.value) < limited.error + free.error < 3e-3 * free.value


def test_a_year_with_ratchets_meets_the_tolerance_and_its_policy_earns_the_price():
    deal = xlswing.from_terms(YEAR | {"max_cycles": 0.83})
    price, flows = xlswing.price(*deal), xlswing.profile(*deal)
    assert not price.warnings and flows.cash.sum() == pytest.approx(price.value, rel=2e-4)
    assert min(flows.sold.min(), flows.bought.min()) > -1e-3
    paths = xlswing.distribution(*deal, paths=500)
    assert paths.volume.max() == pytest.approx(2 * 830000)
    assert paths.volume.mean() == pytest.approx(2 * flows.sold.sum(), abs=3 * paths.volume.std() / 500**0.5)
    assert paths.cash.mean() == pytest.approx(price.value, abs=3 * paths.cash.std() / 500**0.5)


def test_no_upper_bound_lies_below_the_price_of_a_short_store():
    terms = {
        "valuation_date": "2027-10-20",
        "start": "2027-10-25",
        "maturity": "2027-11-23",
        "exercise": "daily",
    }
    terms |= {"capacity": 12, "ratchets": [[0, 2.3, 1.5], [12, 1.1, 3.1]], "max_cycles": 0.9}
    terms |= {"model": "mean-reverting", "vol": 0.9, "reversion": 20, "rate": 0.05, "injection_cost": 0.1}
    deal = xlswing.from_terms(terms | {"forward": [["Oct-27", 29], ["Nov-27", 33]]})
    price, found = xlswing.price(*deal, tolerance=0.01), xlswing.bounds(*deal, paths=1024)
    assert found[0].side == "lower" and found[0].value < price.value + price.error
    assert all(bound.value > price.value for bound in found if bound.side == "upper")
