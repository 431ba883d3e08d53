"""On stores and supply agreements, every result must agree with the price and with the others."""

import numpy as np
import pytest

import xlswing
from tests.desk_cases import GAS_CURVE, GAS_YEAR, priced, terms_of
from xlswing.methods.grid.readout.paths import DrawnPaths, exercised, holder_at_start
from xlswing.methods.grid.solution import GridSolution

_WEEKS = GAS_YEAR | {"valuation_date": "2027-10-01", "exercise": "weekly", "max_daily": 3}
_ROWS = [
    ["2027-10-01", "2027-12-31", 14, 30],
    ["2027-11-01", "2027-11-30", 4, 8],
    ["2028-01-01", "2028-03-31", 20, 31, None, 1, 2],
]
_STORE = terms_of(
    "storage", valuation_date="2027-04-01", exercise="weekly", capacity=30, inventory=12, payment_day=20
)
_UNRATED = {name: value for name, value in _STORE.items() if not name.startswith("max_")}
DEALS = {
    "nested limits": _WEEKS | {"period_limits": _ROWS, "min_total": 80, "max_total": 110},
    "banks": terms_of("make-up-and-carry-forward", valuation_date="2027-10-01"),
    "a store": _STORE,
    "linear ratchets": _UNRATED | {"ratchets": [[0, 3.1, 1.7], [30, 1.3, 4.3]]},
    "step ratchets": _UNRATED | {"ratchets": [[0, 3, 2], [17, 2, 4]], "ratchet_style": "step"},
}
each_deal = pytest.mark.parametrize("name", DEALS)


@each_deal
def test_expected_and_simulated_cash_add_up_to_the_price(name):
    deal = xlswing.from_terms(DEALS[name])
    value, cash = xlswing.price(*deal).value, xlswing.distribution(*deal, paths=4000).cash
    assert xlswing.profile(*deal).cash.sum() == pytest.approx(value, rel=1e-3)
    assert abs(cash.mean() - value) < 3.5 * cash.std() / len(cash) ** 0.5


@each_deal
def test_a_months_delta_is_what_a_bump_gains(name):
    terms = DEALS[name]
    contract, model = xlswing.from_terms(terms)
    flows = xlswing.profile(contract, model)
    for month in (2, 8):
        first, last, forward = terms["forward"][month]
        rows = [
            [*terms["forward"][:month], [first, last, forward * factor], *terms["forward"][month + 1 :]]
            for factor in (0.995, 1.005)
        ]
        down, up = (priced(terms | {"forward": each}, tolerance=2e-5).value for each in rows)
        inside = model.forwards(flows.times) != xlswing.from_terms(terms | {"forward": rows[1]})[1].forwards(
            flows.times
        )
        assert flows.forward_delta[inside].sum() == pytest.approx(
            (up - down) / (0.01 * forward), rel=0.01, abs=0.02
        )


def _quantities(name, paths=2000):
    """[date, path]"""
    contract, model = xlswing.from_terms(DEALS[name])
    sweep = GridSolution(contract, model).policy
    drawn = DrawnPaths(sweep, [(np.random.default_rng(1), paths)])
    days = exercised(sweep, holder_at_start(sweep, paths), drawn.market, drawn.factors)
    return np.array([day.bought for day in days])


def _within(values, least, most):
    return bool(((values >= least - 1e-6) & (values <= most + 1e-6)).all())


def test_no_path_breaks_a_firm_limit_of_a_swing():
    taken = _quantities("nested limits")
    assert _within(taken, 0, 3) and _within(taken.sum(axis=0), 80, 110)
    assert _within(taken[:14].sum(axis=0), 14, 30) and _within(taken[5:9].sum(axis=0), 4, 8)
    assert all(_within(year.sum(axis=0), 0, 48) for year in np.split(_quantities("banks"), [53, 105]))


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("a store", lambda _: (2, 3)),
        ("linear ratchets", lambda held: (3.1 - 0.06 * held, 1.7 + 2.6 * held / 30)),
        ("step ratchets", lambda held: np.where(held < 17 - 1e-9, [[[3]], [[2]]], [[[2]], [[4]]])),
    ],
)
def test_no_path_breaks_a_limit_of_a_store(name, rates):
    moved = _quantities(name)
    after = 12 + moved.cumsum(axis=0)
    up, down = rates(after - moved)
    assert _within(moved, -down, up) and _within(after, 0, 30) and _within(after[-1], 0, 0)


@each_deal
def test_the_decision_flips_at_its_trigger(name):
    terms = DEALS[name]
    trigger = xlswing.decision(*xlswing.from_terms(terms)).fixed_curve_trigger
    today = terms["valuation_date"]
    rest = [[today[:-1] + "2", *terms["forward"][0][1:]], *terms["forward"][1:]]
    below, above = (
        xlswing.decision(*xlswing.from_terms(terms | {"forward": [[today, today, trigger * factor], *rest]}))
        for factor in (0.995, 1.005)
    )
    assert abs(below.quantity - above.quantity) > 1e-3


@pytest.mark.parametrize("name", ["nested limits", "banks", "a store"])
def test_the_boundary_today_holds_the_trigger(name):
    # With equal rates every move is a full one, so the quantity changes only at the boundary.
    terms = DEALS[name] | ({"max_withdrawal": 2} if name == "a store" else {})
    deal = xlswing.from_terms(terms)
    table = xlswing.price(*deal, boundary=True).boundary
    column = list(table.states).index(terms.get("inventory", 0))
    ends = np.array([table.low[:, 0, column], table.high[:, 0, column]])
    assert np.nanmin(abs(ends / xlswing.decision(*deal).trigger - 1)) < 3e-3


def test_the_boundary_under_period_limits_is_for_the_current_period():
    rows = [["2027-10-01", "2027-12-31", 14, 30, 6], ["2028-01-01", "2028-03-31", 20, 31, None]]
    terms = _WEEKS | {"valuation_date": "2027-10-29", "period_limits": rows, "max_total": 110, "taken": 6}
    deal = xlswing.from_terms(terms)
    table = xlswing.price(*deal, boundary=True).boundary
    assert table.times * 365 == pytest.approx(7 * np.arange(10))
    assert table.low[0, 0, list(table.states).index(6)] == pytest.approx(
        xlswing.decision(*deal).trigger, rel=3e-3
    )


def test_banks_never_lower_the_value():
    clauses = [{}, {"make_up_limit": 3}, {"make_up_limit": 6}, {"make_up_limit": 6, "carry_forward_limit": 2}]
    values = [priced(terms_of("no-banks", **clause)).value for clause in clauses]
    assert (np.diff(values) > 0.1).all()


def test_limits_of_0_give_separate_years():
    whole = terms_of("no-banks", make_up_limit=0, carry_forward_limit=0)
    alone = {name: value for name, value in whole.items() if not name.startswith(("annual", "make", "carry"))}
    alone |= {"min_total": 40, "max_total": 48, "shortfall_penalty": 31}
    spans = ("2027-10-01", "2028-09-29"), ("2028-10-06", "2029-09-28"), ("2029-10-05", "2030-09-27")
    years = [priced(alone | {"start": first, "maturity": last}).value for first, last in spans]
    assert priced(whole).value == pytest.approx(sum(years), rel=1e-4)


def test_a_deal_that_must_take_everything_is_worth_its_forwards():
    terms = terms_of(
        "no-banks",
        start="2028-10-06",
        annual_min=52,
        annual_max=None,
        annual_penalty=None,
        carry_forward_limit=5,
    )
    contract, model = xlswing.from_terms(
        terms
        | {
            "maturity": "2030-10-04",
            "forward": GAS_CURVE,
            "annual_min": [["2028-10-06", "2029-10-05", 53], ["2029-10-06", "2030-10-05", 52]],
        }
    )
    times = contract.schedule.times
    assert xlswing.price(contract, model).value == pytest.approx(
        np.exp(-0.03 * times) @ (model.forwards(times) - 31), rel=1e-5
    )
