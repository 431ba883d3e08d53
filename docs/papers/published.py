"""Other published values."""

import xlswing

_YEAR = {"model": "mean-reverting", "forward": 20, "vol": 0.7, "reversion": 4, "rate": 0}
_YEAR |= {"start": 0, "maturity": 364 / 365, "exercise": "daily"}
_SWING = {"payoff": "call", "strike": 20, "max_daily": 6, "min_total": 1300, "max_total": 1900}
_STORE = {"capacity": 20, "max_injection": 0.4, "max_withdrawal": 0.2, "end_inventory": 0}
_STORE |= {"injection_cost": 0.6, "withdrawal_cost": 0.2}
_RIGHTS = {"payoff": "call", "strike": 0, "rights": 5, "start": 0, "maturity": 100 / 365, "exercise": "daily"}
_RIGHTS |= {"model": "mean-reverting", "spot": 1, "log_level": 0, "rate": 0}
_RIGHTS |= {"reversion": 840.4435589428266, "vol": 20.602583428068392}
#: The name, the terms, what was printed, and the value from a second solver.
CASES = [
    ("Barrera-Esteve's swing", _YEAR | _SWING, "2,717", 2697.803),
    ("Barrera-Esteve's store", _YEAR | _STORE, "67.92", 67.30802),
    ("Hinz and Yee's swing", _RIGHTS, "13.42159 to 13.44162", 13.42667),
]


def write(page):
    page.text("""
        ## Other published values

        Barrera-Esteve and others, *Numerical methods for the pricing of swing options: a stochastic control
        approach* (2006), section 2.3.2, value two daily contracts of a year on a forest of trees. The forward
        is 20, `vol` 0.7, `reversion` 4 and the rate 0. The swing buys up to 6 a day at 20, and 1,300 to 1,900
        in all. The store holds 20 and ends empty. It injects up to 0.4 a day at a cost of 0.6 a unit, and
        withdraws up to 0.2 at a cost of 0.2.

        Hinz and Yee, in the vignette of the R package rcss, give a lower and an upper bound for five rights
        with no strike on 101 dates. The log price starts at 0, and on each date keeps a tenth of its value
        and gains noise with a standard deviation of 0.5.
        """)
    rows = []
    for name, terms, printed, reference in CASES:
        ours = xlswing.price(*xlswing.from_terms(terms)).value
        rows.append([name, printed, f"{reference:,.7g}", f"{ours:,.7g}", f"{ours / reference - 1:.0e}"])
    page.table(["case", "published", "reference", "xlswing", "relative to the reference"], rows)
    page.text("""
        These references come from a second solver, and are kept with the terms in `docs/papers/published.py`.
        Our price lies between Hinz and Yee's bounds. Barrera-Esteve's trees are 0.7% and 0.9% above both
        solvers.
        """)
