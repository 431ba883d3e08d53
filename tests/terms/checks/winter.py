"""A winter deal whose terms the tests relabel."""

from xlswing.terms import collect, make_deal

WINTER = {
    "payoff": "call",
    "valuation_date": "2027-09-15",
    "start": "Oct-27",
    "maturity": "Mar-28",
    "exercise": "daily",
    "model": "mean-reverting",
    "vol": 0.6,
    "reversion": 6,
    "rate": 0.03,
}
CURVE = [["Oct-27", 31.2], ["Nov-27", 33.4], ["Dec-27", 35.1], ["Q1-28", 34.7]]
AMOUNTS = {"strike": 34, "forward": CURVE, "max_daily": 6000}


def terms(*changes):
    """The winter deal, with each label in `changes` in place of the term that it names."""
    given = {label: cell for change in changes for label, cell in change.items()}
    named = collect(given)
    return {name: cell for name, cell in (WINTER | AMOUNTS).items() if name not in named} | given


def deal(*changes):
    return make_deal(terms(*changes))


def headed(heading, value=34):
    return [["Month", heading], ["Win-27", value]]
