"""A deal that is moved by whole years is the deal that would have been typed with those years."""

import datetime as dt

import pytest

from xlswing.terms import make_deal
from xlswing.terms.other_years import in_other_years, years_later


def winter(year):
    after = year + 1
    terms = {"valuation_date": f"{year}-10-15", "start": f"{year}-11-01", "maturity": f"Feb-{after}"}
    terms |= {"exercise": "daily", "model": "mean-reverting", "reversion": 6}
    terms["forward"] = [[f"Q4-{year}", 30], [f"Jan-{after}", 35], [f"Feb-{after}", 34]]
    terms["implied_vol"] = [[f"Q4-{year}", 0.5], [f"Q1-{after}", 0.45]]
    terms["rate"] = [[f"{year}-12-31", 0.03], [f"Feb-{after}", 0.04]]
    return terms | {"holidays": [[f"{year}-12-25"], [f"{after}-01-01"]]}


def swing(year):
    limits = [[f"Dec-{year}", f"Dec-{year}", 10, 200], [f"Feb-{year + 1}", f"Feb-{year + 1}", 0, 150]]
    terms = {"payoff": "call", "strike": [[f"Q4-{year}", 29], [f"Q1-{year + 1}", 33]], "dcq": 10}
    terms["max_daily"] = [[f"Q4-{year}", "100%"], [f"Q1-{year + 1}", "120%"]]
    return winter(year) | terms | {"period_limits": limits}


def store(year):
    terms = {"capacity": 100, "ratchets": [[0, 5, 2], [100, 2, 6]]}
    return winter(year) | terms | {"min_inventory": [[f"Q4-{year}", 0], [f"Q1-{year + 1}", 0]]}


def hourly(year):
    terms = {"payoff": "call", "strike": 30, "max_hourly": 1, "max_total": 50, "exercise": "hourly"}
    return winter(year) | terms | {"time_zone": "Europe/Berlin"}


@pytest.mark.parametrize("terms", [swing, store, hourly])
@pytest.mark.parametrize(("year", "other"), [(2027, 2022), (2026, 2023), (2027, 2023)])
def test_a_moved_deal_is_the_one_typed_for_those_years(terms, year, other):
    moved = make_deal(in_other_years(make_deal(terms(year)).terms, other - year))
    typed = make_deal(terms(other))
    times = typed.contract.schedule.times
    assert moved.contract.valuation_date == typed.contract.valuation_date
    assert moved.contract.schedule.times == pytest.approx(times)
    assert moved.model.forwards(times) == pytest.approx(typed.model.forwards(times))
    assert moved.model.discount(times) == pytest.approx(typed.model.discount(times), rel=1e-5)
    assert moved.model.vol.at(times, "vol") == pytest.approx(typed.model.vol.at(times, "vol"))
    assert moved.contract.greatest_volume == pytest.approx(typed.contract.greatest_volume)
    assert moved.terms.get("period_limits") == typed.terms.get("period_limits")


def test_a_leap_day_that_the_other_year_lacks_is_dropped():
    leap, before = dt.date(2028, 2, 29), dt.date(2028, 2, 28)
    assert in_other_years({"holidays": (before, leap)}, -1) == {"holidays": (dt.date(2027, 2, 28),)}
    assert years_later(leap, -1) == dt.date(2027, 3, 1)
    assert (
        years_later(leap, -1, is_last=True) == years_later(before, -1, is_last=True) == dt.date(2027, 2, 28)
    )
